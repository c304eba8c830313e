import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forbidsStoring, freshnessOf, standingOf } from '../../../sw/freshness.js';

const NOW = Date.UTC(2030, 0, 1);
const standing = (headers, seconds, now = NOW) =>
  standingOf(freshnessOf(new Headers(headers), now, 100), now + seconds * 1000);
const control = (value, more) => ({ 'cache-control': value, ...more });

test.each([
  [{}, 99, 'fresh'],
  [{}, 100, 'stale'],
  [control('Max-Age="60"'), 59, 'fresh'],
  [control('max-age=60, max-age=600'), 60, 'stale'],
  [control('max-age=60', { age: '50' }), 10, 'stale'],
  [control('max-age=nonsense'), 0, 'stale'],
  [control('s-maxage=1'), 50, 'fresh'],
  [control('max-age=60', { expires: '0' }), 59, 'fresh'],
  [{ expires: '0' }, 0, 'stale'],
  [control('immutable'), 86_400 * 300, 'fresh'],
  [control('no-cache, max-age=60'), 0, 'ask-first'],
  [control('no-cache="set-cookie, x-id", max-age=60'), 0, 'fresh'],
  [control('max-age=60, must-revalidate'), 60, 'ask-first'],
  [control('max-age=60, stale-while-revalidate=30'), 89, 'stale'],
  [control('max-age=60, stale-while-revalidate=30'), 90, 'ask-first'],
  [control('max-age=60'), -5, 'stale'],
])('%j after %i s is %s', (headers, seconds, expected) => {
  expect(standing(headers, seconds)).toBe(expected);
});

test("Expires is measured on the server's clock, whatever the device's says", () => {
  const headers = {
    date: 'Tue, 01 Jan 2030 00:00:00 GMT',
    expires: 'Tue, 01 Jan 2030 00:01:00 GMT',
  };
  fc.assert(
    fc.property(
      fc.integer({ min: 0, max: 2 * NOW }),
      (now) => standing(headers, 59, now) === 'fresh' && standing(headers, 60, now) === 'stale',
    ),
  );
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
