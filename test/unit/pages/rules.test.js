import { expect, test } from 'vitest';
import { askedFor, takesNavigation } from '../../../pages/worker/requests.ts';
import { isHtml, isSamePage, isWholeDocument } from '../../../pages/worker/rules.ts';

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
  ['/a', { method: 'POST', headers: { accept } }, undefined],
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

test.each([
  ['/a', {}, true, true],
  ['/a.php?file=b.zip', { referrer: `${SITE}/b` }, true, true],
  ['/docs/v1.2', {}, true, true],
  ['/a', { method: 'POST' }, false, false],
  ['/a', { destination: 'iframe' }, false, false],
  ['https://ann:secret@site.test/a', {}, false, false],
  ['/a', { referrer: 'https://site.test.example/' }, false, true],
  ['/api/export.csv', {}, false, true],
  ['/all.7z', {}, false, true],
])('a navigation to %s with %j is taken online: %s, and offline: %s', (url, init, ...expected) => {
  const navigation = request(url, { destination: 'document', ...init });
  expect([true, false].map((isOnline) => takesNavigation(navigation, false, isOnline))).toEqual(
    expected,
  );
});

test.each([
  ['/docs', '/docs/', true],
  ['/docs/', '/docs/index.php', true],
  ['/about.html', '/about', true],
  ['/shop/docs?a=1', '/shop/pt-BR/docs/?a=1', true],
  ['/docs', '/docs?lang=de', true],
  ['/out', '/bye', false],
  ['/me', '/', false],
  ['/en/docs', '/de/docs', false],
  ['/cart?add=7', '/cart', false],
  ['/cart', '/cart?emptied', false],
])('a redirect from %s to %s stays on its page: %s', (from, to, expected) => {
  expect(isSamePage(SITE + from, SITE + to)).toBe(expected);
});
