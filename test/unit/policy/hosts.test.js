import { expect, test } from 'vitest';
import { CorsHosts, findingOf } from '../../../sw/policy/cors-hosts.js';
import { isOriginPattern, originMatcher } from '../../../sw/policy/origins.js';

const WEEK = 7 * 86_400_000;
const at = (path) => new URL(path, 'https://cdn.test');

test.each([
  ['https://a.example.com/x', true],
  ['https://a.b.example.com/x', true],
  ['https://example.com/x', false],
  ['https://evil-example.com/x', false],
  ['https://a.example.com.evil.test/x', false],
  ['http://a.example.com/x', false],
  ['https://a.example.com:8443/x', false],
])('https://*.Example.com takes %s: %s', (url, expected) => {
  expect(originMatcher(['https://*.Example.com'])(new URL(url))).toBe(expected);
});

test('an asterisk stands only for the subdomains', () => {
  const patterns = [
    '*',
    'https://*',
    'https://a*.example.com',
    'https://*.*.com',
    'example.com',
    'https://a.test/b',
  ];
  expect(patterns.filter(isOriginPattern)).toEqual([]);
});

test.each([
  [200, { 'cache-control': 'max-age=60' }, 'public'],
  [200, { 'last-modified': 'x' }, 'public'],
  [200, {}, 'plausible'],
  [200, { 'cache-control': 'private, max-age=60' }, 'unfit'],
  [200, { 'cache-control': 'no-store' }, 'unfit'],
  [200, { 'content-type': 'text/html' }, 'unfit'],
  [404, { 'cache-control': 'public' }, 'unfit'],
])('a cookie-less %i with %j is %s', (status, headers, finding) => {
  expect(findingOf({ status, headers: new Headers(headers) }, 0)).toBe(finding);
});

test('a public image that a redirect led to is unfit', () => {
  const response = { status: 200, headers: new Headers({ 'cache-control': 'public' }) };
  expect(findingOf(response, 0)).toBe('public');
  expect(findingOf({ ...response, redirected: true }, 0)).toBe('unfit');
});

test('three good findings vouch for like paths, and for no others', () => {
  const hosts = new CorsHosts();
  const allowed = [1, 2, 3].map((z) => {
    hosts.noteFinding(at(`/tiles/${z}/0/0.png`), 'plausible', 0);
    return hosts.allows(at('/tiles/9/8/7.png'), 0);
  });
  expect(allowed).toEqual([undefined, undefined, true]);
  expect(['/me.png', '/tiles/9/8/7.gif'].map((path) => hosts.allows(at(path), 0))).toEqual([
    undefined,
    undefined,
  ]);

  hosts.noteFinding(at('/tiles/5/5/5.png'), 'unfit', 0);
  expect(['/tiles/5/5/5.png', '/tiles/9/8/7.png'].map((path) => hosts.allows(at(path), 0))).toEqual(
    [false, undefined],
  );
});

test('one path with ever new queries vouches for nothing', () => {
  const hosts = new CorsHosts();
  for (const z of [1, 2, 3, 4]) hosts.noteFinding(at(`/collect?z=${z}`), 'plausible', 0);
  expect(hosts.allows(at('/collect?z=5'), 0)).toBe(false);
});

test('a host without CORS is not asked again for a week', () => {
  const hosts = new CorsHosts();
  hosts.noteRefusal(at('/a.png'), 0);
  expect([WEEK, WEEK + 1].map((now) => hosts.allows(at('/b/c.jpg'), now))).toEqual([
    false,
    undefined,
  ]);
});
