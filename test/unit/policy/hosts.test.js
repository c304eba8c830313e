import { expect, test } from 'vitest';
import { findingOf, Hosts } from '../../../sw/cors/hosts.js';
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
  [200, {}, 'public'],
  [200, { 'cache-control': 'private, max-age=60' }, 'unfit'],
  [200, { 'cache-control': 'no-store' }, 'unfit'],
  [200, { 'content-type': 'text/html' }, 'unfit'],
  [404, { 'cache-control': 'public' }, 'error'],
])('a cookie-less %i with %j is %s', (status, headers, finding) => {
  expect(findingOf(at('/a.png'), { status, headers: new Headers(headers) })).toBe(finding);
});

test('a public image that a redirect led to is unfit', () => {
  const response = { status: 200, headers: new Headers({ 'cache-control': 'public' }) };
  expect(findingOf(at('/a.png'), response)).toBe('public');
  expect(findingOf(at('/a.png'), { ...response, redirected: true })).toBe('unfit');
});

test('a signed URL is its own credential, so what it gives is for whoever has it', () => {
  const response = { status: 200, headers: new Headers({ 'cache-control': 'private' }) };
  expect(findingOf(at('/a.png?X-Amz-Signature=1'), response)).toBe('public');
});

const tiles = (count, finding, from = 0) =>
  Array.from({ length: count }, (_, i) => [`/tiles/${from + i}/0/0.png`, finding]);
const queries = (count, finding) =>
  Array.from({ length: count }, (_, i) => [`/wms?box=${i}`, finding]);
const folders = [...'abc'].map((name) => [`/${name}/photo`, 'verified']);
const TILE = '/tiles/99/8/7.png';

test.each([
  // What was found, in order; the URL that is asked for; how much later; the plan.
  ['nothing is known', [], TILE, 0, 'probe'],
  ['two good findings', tiles(2, 'verified'), TILE, 0, 'probe'],
  ['three good findings', tiles(3, 'verified'), TILE, 0, 'cors'],
  ['they say nothing of another folder', tiles(3, 'verified'), '/me.png', 0, 'probe'],
  ['nor of another type', tiles(3, 'verified'), '/tiles/9/8/7.gif', 0, 'probe'],
  ['three images that nobody has compared', tiles(3, 'public'), TILE, 0, 'probe'],
  ['a folder for each image', folders, '/d/photo', 0, 'cors'],
  ['that says nothing of another name', folders, '/d/captcha', 0, 'probe'],
  ['a public image speaks for itself', [[TILE, 'public']], TILE, 0, 'cors'],
  [
    'an unfit one ends the trust',
    [...tiles(3, 'verified'), ...tiles(1, 'unfit', 5)],
    TILE,
    0,
    'probe',
  ],
  ['and is not tried again', [...tiles(3, 'verified'), [TILE, 'unfit']], TILE, WEEK, 'as-made'],
  ['until a week has passed', [[TILE, 'unfit']], TILE, WEEK + 1, 'probe'],
  [
    'errors do not end the trust',
    [...tiles(3, 'verified'), ...tiles(3, 'error', 5)],
    TILE,
    0,
    'cors',
  ],
  [
    'nor does an outage of the same URLs',
    [...tiles(3, 'verified'), ...tiles(3, 'error')],
    TILE,
    0,
    'cors',
  ],
  [
    'nor do errors with no CORS header',
    [...tiles(3, 'verified'), ...tiles(3, 'refused', 5)],
    TILE,
    0,
    'cors',
  ],
  [
    'nor do errors that come first',
    [...tiles(3, 'error'), ...tiles(3, 'verified', 5)],
    TILE,
    0,
    'cors',
  ],
  [
    'nor do screens of missing tiles',
    [...tiles(3, 'verified'), ...tiles(249, 'error', 5)],
    TILE,
    0,
    'cors',
  ],
  [
    'but no end of them does',
    [...tiles(3, 'verified'), ...tiles(250, 'refused', 5)],
    TILE,
    0,
    'as-made',
  ],
  [
    'and so do eight pictures that only the page got',
    [...tiles(3, 'verified'), ...tiles(8, 'withheld', 5)],
    TILE,
    0,
    'as-made',
  ],
  [
    'until one comes with CORS',
    [...tiles(3, 'verified'), ...tiles(8, 'withheld', 5), ...tiles(1, 'verified', 20)],
    TILE,
    0,
    'cors',
  ],
  ['eight errors in a row pause the probes', tiles(8, 'error'), TILE, 60_000, 'as-made'],
  ['for a minute', tiles(8, 'error'), TILE, 60_001, 'probe'],
  ['a private image that comes first stops them', tiles(1, 'unfit'), TILE, WEEK, 'as-made'],
  ['one path with three new queries', queries(3, 'verified'), '/wms?box=9', 0, 'cors'],
  ['a host without CORS is left alone', [['/a.png', 'refused']], TILE, WEEK, 'as-made'],
  ['for a week', [['/a.png', 'refused']], TILE, WEEK + 1, 'probe'],
  [
    'or until a request shows otherwise',
    [['/a.png', 'refused'], ...tiles(3, 'verified')],
    TILE,
    0,
    'cors',
  ],
])('%s', (_, findings, path, now, plan) => {
  const hosts = new Hosts();
  for (const [seen, finding] of findings) hosts.learn(at(seen), finding, 0);
  const restarted = new Hosts();
  restarted.restore(structuredClone(hosts.snapshot()));
  expect([hosts, restarted].map((each) => each.planFor(at(path), now))).toEqual([plan, plan]);
});

test('for a new user, trust is earned anew', () => {
  const hosts = new Hosts();
  for (const [seen, finding] of tiles(3, 'verified')) hosts.learn(at(seen), finding, 0);
  hosts.forgetFindings();
  expect([hosts.planFor(at(TILE), 0), hosts.allowsCors(at(TILE), 0)]).toEqual(['probe', true]);
});
