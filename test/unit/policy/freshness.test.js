import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseHttpDate } from '../../../common/http/date.js';
import { ageOf, forbidsStoring, freshnessOf, isPersonal } from '../../../sw/policy/freshness.js';
import { storableHeaders, updatedHeaders } from '../../../sw/policy/headers.js';

const NOW = Date.UTC(2030, 0, 1);
const control = (value, more) => ({ 'cache-control': value, ...more });
const dated = (seconds) => new Date(NOW + seconds * 1000).toUTCString();
const freshness = (headers, arrival) =>
  freshnessOf(new Headers(headers), {
    now: NOW,
    defaultSeconds: 0,
    maybeCached: false,
    ...arrival,
  });
const secondsLeft = (headers, arrival) =>
  (freshness(headers, arrival).freshUntil - (arrival?.now ?? NOW)) / 1000;

test.each([
  [{}, 0],
  [control('immutable'), 0],
  [control('s-maxage=60'), 0],
  [control('s-maxage=1, max-age=60'), 60],
  [control('Max-Age="60"'), 60],
  [control('max-age=0060'), 60],
  [control('max-age=60, max-age=600'), 60],
  [control('other="max-age=600, x", max-age=60'), 60],
  [control('other="a\\", max-age=600", max-age=60'), 60],
  [control('max-age=99999999999999'), 2 ** 31],
  ...["'60'", '60a', '-60', ' 60', '60.5', ''].map((text) => [control(`max-age=${text}`), 0]),
  [control('max-age =60'), 0],
  [control('max-age=60', { age: '50' }), 10],
  [control('max-age=60', { age: '50, 0' }), 10],
  [control('max-age=60', { age: '-50' }), 60],
  [control('max-age=60', { age: '9'.repeat(400) }), 60 - 2 ** 31],
  [control('max-age=60', { expires: '0' }), 60],
  [control('max-age=0', { expires: dated(60) }), 0],
  [control('no-cache, max-age=60'), 0],
  [control('no-cache="set-cookie, x-id", max-age=60'), 60],
  [control('no-cache="set-cookie", no-cache, max-age=60'), 0],
  [control('max-age=60', { pragma: 'no-cache' }), 0],
  [{ expires: dated(60) }, 60],
  [{ expires: dated(60), date: 'nonsense' }, 60],
  [{ expires: dated(60), date: dated(0), age: '20' }, 40],
  [{ expires: dated(60), date: dated(90) }, 0],
  [{ expires: '0' }, 0],
  [{ expires: '2050' }, 0],
])('%j is fresh for %i s', (headers, seconds) => {
  expect(secondsLeft(headers)).toBe(seconds);
});

test('defaultMaxAgeSeconds counts only where the server says nothing', () => {
  const all = [{}, control('public'), control('max-age=0'), control('no-cache'), { expires: '0' }];
  expect(all.map((headers) => secondsLeft(headers, { defaultSeconds: 9 }))).toEqual([
    9, 9, 0, 0, 0,
  ]);
});

test('time in the HTTP cache counts as age, but a wrong clock does not', () => {
  const left = (age, maybeCached) =>
    secondsLeft(control('max-age=60', { date: dated(-age) }), { maybeCached });
  expect([left(50, true), left(50, false), left(5000, true), left(-5000, true)]).toEqual([
    10, 60, 60, 60,
  ]);
  expect(ageOf(freshness(control('max-age=60', { age: '50' })), NOW + 5000)).toBe(55);
});

test("Expires is measured on the server's clock, whatever the device's says", () => {
  const headers = { date: dated(0), expires: dated(60) };
  fc.assert(
    fc.property(
      fc.integer({ min: 0, max: 2 * NOW }),
      (now) => secondsLeft(headers, { now }) === 60,
    ),
  );
});

test('HTTP dates in all three forms are GMT, whatever the time zone', () => {
  const zone = process.env.TZ;
  process.env.TZ = 'Asia/Tokyo';
  const forms = [
    'Sun, 06 Nov 1994 08:49:37 GMT',
    'Sunday, 06-Nov-94 08:49:37 GMT',
    'Sun Nov  6 08:49:37 1994',
  ];
  const moments = forms.map((form) => parseHttpDate(form));
  process.env.TZ = zone ?? 'UTC';
  expect(moments).toEqual(Array(3).fill(Date.UTC(1994, 10, 6, 8, 49, 37)));
  expect(parseHttpDate('Sunday, 18-Aug-30 02:01:18 GMT')).toBe(Date.UTC(2030, 7, 18, 2, 1, 18));
  for (const number of ['0', '-1', '3600']) expect(parseHttpDate(number)).toBeUndefined();
  expect(parseHttpDate('Sun, 06 Nob 1994 08:49:37 GMT')).toBeUndefined();
});

test('no-store and Vary: * forbid storing, and only the first can be overruled', () => {
  const verdicts = [control('private, No-Store'), { vary: 'accept, *' }, control('private')].map(
    (headers) => [false, true].map((overrule) => forbidsStoring(new Headers(headers), overrule)),
  );
  expect(verdicts).toEqual([
    [true, false],
    [true, true],
    [false, false],
  ]);
});

test.each([
  [control('private'), false, true],
  [control('private="set-cookie"'), false, false],
  [{ vary: 'Accept, Cookie' }, false, true],
  [{ vary: 'Referer' }, false, true],
  [{ vary: 'Accept-Encoding, Origin' }, false, false],
  [control('max-age=60'), true, true],
  [control('public, max-age=60'), true, false],
])('%j, with Vary hidden %s, is personal: %s', (headers, hidden, personal) => {
  expect(isPersonal(new Headers(headers), hidden)).toBe(personal);
});

test('headers of the connection, echoed ones and those that no-cache names are not stored', () => {
  const headers = new Headers({
    ...control('no-cache="a"'),
    a: '1',
    b: '2',
    c: '3',
    d: '4',
    connection: 'b',
    te: 'x',
  });
  expect(storableHeaders(headers, [['c', '3']]).map(([name]) => name)).toEqual([
    'cache-control',
    'd',
  ]);
});

test('a 304 updates the stored headers, but not what describes the bytes', () => {
  const stored = Object.entries({ age: '9', 'content-type': 'image/png', etag: '"1"', x: 'old' });
  const confirmation = new Headers({
    'content-type': 'text/html',
    'content-length': '0',
    x: 'new',
  });
  expect(Object.fromEntries(updatedHeaders(stored, confirmation))).toEqual({
    'content-type': 'image/png',
    etag: '"1"',
    x: 'new',
  });
});
