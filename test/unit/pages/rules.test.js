import { expect, test } from 'vitest';
import { askedFor, filesNeededBy, isHtml, isWholeDocument } from '../../../pages/worker/rules.ts';

const SITE = 'https://site.test';
const request = (url, { headers, ...rest } = {}) => ({
  url: new URL(url, SITE).href,
  method: 'GET',
  mode: 'cors',
  destination: '',
  headers: new Headers(headers),
  ...rest,
});
const accept = 'text/html, application/xhtml+xml';

test.each([
  ['/a', { mode: 'navigate' }, 'page'],
  ['/a', { mode: 'navigate', method: 'POST' }, undefined],
  ['/a', { headers: { accept } }, 'page'],
  ['https://other.test/a', { headers: { accept } }, undefined],
  ['/a', { headers: { accept, 'turbo-frame': 'list' } }, undefined],
  ['/a', { headers: { accept, 'x-requested-with': 'XMLHttpRequest' } }, undefined],
  ['/api/photos?file=a.js', {}, undefined],
  ['/a.wasm?v=1', {}, 'file'],
  ['/a.wasm', { headers: { range: 'bytes=0-9' } }, undefined],
  ['/a.js', { headers: { authorization: 'Bearer a' } }, undefined],
  ['/a', { destination: 'worker' }, 'file'],
  ['/a.js', { destination: 'image' }, undefined],
  ['chrome-extension://a/b.js', { destination: 'script' }, undefined],
])('%s with %j asks for %s', (url, init, kind) => {
  expect(askedFor(request(url, init), SITE)).toBe(kind);
});

test('HTML that is downloaded is no page', () => {
  const type = { 'content-type': 'Text/HTML; charset=utf-8' };
  expect(isHtml(new Headers(type))).toBe(true);
  expect(isHtml(new Headers({ ...type, 'content-disposition': 'Attachment' }))).toBe(false);
});

test('a whole document is told from a fragment', () => {
  const texts = ['\n<!DOCTYPE html>', '<!-- a -->\n<html lang=en>', '<tr><td>', '<html-editor>'];
  expect(texts.map(isWholeDocument)).toEqual([true, true, false, false]);
});

test("a page needs its own scripts and styles, and its CDN's", () => {
  const html = `<base href="/app/"><SCRIPT SRC=a.js></script><link href='b.css?x&amp;y' rel=stylesheet>
    <link rel="icon" href="icon.png"><!-- <script src="old.js"> --><script nomodule src="legacy.js">
    <script type="module" src="https://cdn.test/c.js"><script async crossorigin src="https://ads.test/d.js">
    <script src="http://[">`;
  expect(filesNeededBy(html, `${SITE}/x/y`)).toEqual([
    `${SITE}/app/a.js`,
    `${SITE}/app/b.css?x&y`,
    'https://cdn.test/c.js',
  ]);
});
