import fc from 'fast-check';
import { expect, test } from 'vitest';
import { freshnessOf, isPersonal } from '../../../sw/policy/freshness.js';
import { whoAnswers } from '../../../sw/policy/who-answers.js';

const NOW = Date.UTC(2030, 0, 1);

/** The verdict on a copy with this `Cache-Control`, `after` seconds on. `null` is no copy. */
function verdict(directives, { after = 0, copy: facts, headers, destination = '', ...more } = {}) {
  const stored = new Headers({ 'cache-control': directives ?? '' });
  const copy = {
    ...freshnessOf(stored, { now: NOW, defaultSeconds: 0, maybeCached: false }),
    personal: isPersonal(stored),
    ...facts,
  };
  const { answers, route } = whoAnswers({
    copy: directives === null ? undefined : copy,
    mustRevalidate: false,
    evicted: false,
    owner: { kind: more.kind ?? 'nobody', hasToken: more.hasToken },
    cache: 'default',
    request: { headers: new Headers(headers), destination },
    now: NOW + after * 1000,
    staleWhileRevalidateSeconds: Infinity,
    ...more,
  });
  return { store: 'store', network: route, 'store-and-revalidate': `store, then ${route}` }[
    answers
  ];
}

const MINUTE = 'max-age=60';
const asks = (value) => ({ headers: { 'cache-control': value } });

test.each([
  // The copy, the situation, who answers for nobody, and who for a known user.
  [null, {}, 'browser', 'server'],
  ['', {}, 'browser', 'server'],
  ['max-age=0', {}, 'browser', 'server'],
  ['max-age=0, stale-while-revalidate=60', {}, 'browser', 'server'],
  ['no-cache, max-age=60', {}, 'browser', 'server'],
  [MINUTE, { after: 59 }, 'store', 'store'],
  [`private, ${MINUTE}`, {}, 'browser', 'store'],
  [MINUTE, { copy: { redirected: true } }, 'browser', 'server'],
  [MINUTE, { copy: { lifetimeSeconds: undefined } }, 'server', 'server'],
  [MINUTE, { mustRevalidate: true }, 'browser', 'server'],
  [null, { evicted: true }, 'refresh', 'server'],
  [MINUTE, { evicted: true }, 'store', 'store'],
  [`private, ${MINUTE}`, { hasToken: true }, 'server', 'store'],

  [MINUTE, { after: 1e9 }, 'store, then browser', 'store, then server'],
  [MINUTE, { after: -5 }, 'store, then browser', 'store, then server'],
  [MINUTE, { after: 60, staleWhileRevalidateSeconds: undefined }, 'browser', 'server'],
  [null, { isOpaque: true }, 'browser', 'browser'],
  [null, { isOpaque: true, evicted: true }, 'refresh', 'refresh'],
  [
    MINUTE,
    { after: 69, staleWhileRevalidateSeconds: 10 },
    'store, then browser',
    'store, then server',
  ],
  [MINUTE, { after: 70, staleWhileRevalidateSeconds: 10 }, 'browser', 'server'],
  [`${MINUTE}, must-revalidate`, { after: 60 }, 'browser', 'server'],
  [`${MINUTE}, stale-while-revalidate=30`, { after: 90 }, 'browser', 'server'],
  [
    `${MINUTE}, stale-while-revalidate=30`,
    { after: 89, staleWhileRevalidateSeconds: 0 },
    'store, then browser',
    'store, then server',
  ],

  [`${MINUTE}, immutable`, { cache: 'reload', destination: 'image' }, 'browser', 'server'],
  [`${MINUTE}, immutable`, { cache: 'no-cache' }, 'browser', 'server'],
  [`${MINUTE}, immutable`, { cache: 'no-cache', destination: 'image' }, 'store', 'store'],
  [MINUTE, { cache: 'no-cache', destination: 'image' }, 'browser', 'server'],
  [MINUTE, { cache: 'force-cache', after: 99 }, 'store', 'store'],
  ['private', { cache: 'force-cache' }, 'browser', 'store'],
  [MINUTE, asks('no-cache'), 'browser', 'server'],
  [MINUTE, { headers: { pragma: 'no-cache' } }, 'browser', 'server'],
  [MINUTE, asks('max-age=0'), 'browser', 'server'],
  [MINUTE, { ...asks('max-age=10'), after: 9 }, 'store', 'store'],
  [MINUTE, { ...asks('max-age=10'), after: 11 }, 'browser', 'server'],
  [MINUTE, { ...asks('max-age=999'), after: 61 }, 'browser', 'server'],
  [MINUTE, asks('min-fresh=61'), 'browser', 'server'],
])('%j, %j: %s, or for a known user %s', (directives, situation, nobody, known) => {
  expect(['nobody', 'user'].map((kind) => verdict(directives, { ...situation, kind }))).toEqual([
    nobody,
    known,
  ]);
});

test("a token never goes through the HTTP cache, and nobody's private image never comes from the store", () => {
  const situation = fc.record({
    after: fc.integer({ min: -100, max: 100 }),
    evicted: fc.boolean(),
    mustRevalidate: fc.boolean(),
    cache: fc.constantFrom(
      'default',
      'reload',
      'no-cache',
      'no-store',
      'force-cache',
      'only-if-cached',
    ),
    destination: fc.constantFrom('', 'image'),
  });
  const directives = fc
    .subarray([MINUTE, 'immutable', 'public', 'stale-while-revalidate=9'])
    .map(String);
  fc.assert(
    fc.property(directives, situation, (directives, situation) => {
      expect(verdict(directives, { ...situation, hasToken: true })).not.toMatch(/browser|refresh/);
      expect(verdict(`private, ${directives}`, situation)).not.toMatch(/store/);
      expect(verdict(directives, { ...situation, kind: 'unsure' })).toBe('server');
    }),
  );
});
