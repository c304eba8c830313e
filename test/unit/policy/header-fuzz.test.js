import fc from 'fast-check';
import { expect, test } from 'vitest';
import { httpError } from '../../../common/http/fetch.js';
import { findingOf, Hosts } from '../../../sw/cors/hosts.js';
import { forbidsStoring, freshnessOf, isPersonal } from '../../../sw/policy/freshness.js';
import { storableHeaders } from '../../../sw/policy/headers.js';
import { varyOf } from '../../../sw/policy/keys.js';

const NAMES = [
  'cache-control',
  'expires',
  'date',
  'age',
  'vary',
  'pragma',
  'connection',
  'retry-after',
];
const SAMPLES = [
  'private="a, b", no-cache="c", max-age=60, stale-while-revalidate=9, immutable',
  'Sun, 06 Nov 1994 08:49:37 GMT',
  'Sunday, 06-Nov-94 08:49:37 GMT',
  'Sun Nov  6 08:49:37 1994',
  'Accept, Cookie, *',
  '600',
];

/** Runs every parser of headers, and gives the moments that they found. */
function parseAll(values) {
  const headers = new Headers(NAMES.map((name, i) => [name, values[i % values.length]]));
  forbidsStoring(headers, false);
  isPersonal(headers);
  varyOf(headers);
  storableHeaders(headers, []);
  const url = new URL(`http://a.test/${values[0]}/b?${values[0]}`);
  new Hosts().learn(url, findingOf(url, { status: 200, headers }), 0);
  const { retryAfterMs = 0 } = httpError('', { status: 503, headers });
  const { freshUntil, askFirstFrom, lifetimeSeconds } = freshnessOf(headers, {
    now: 1e12,
    defaultSeconds: 0,
    maybeCached: true,
  });
  return [freshUntil, askFirstFrom, lifetimeSeconds, retryAfterMs];
}

const insertion = fc.oneof(
  fc.constantFrom(...'",=\\ \t;-9', '9'.repeat(400), 'max-age='),
  fc.string({ maxLength: 3 }),
);
const mutated = fc
  .tuple(
    fc.constantFrom(...SAMPLES),
    fc.array(fc.tuple(fc.nat(80), fc.nat(3), insertion), { maxLength: 5 }),
  )
  .map(([sample, edits]) =>
    edits.reduce(
      (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut),
      sample,
    ),
  );

test('mutated headers never throw, and give moments that can be compared', () => {
  const property = fc.property(
    fc.array(mutated, { minLength: 1, maxLength: NAMES.length }),
    (values) => {
      expect(parseAll(values).filter(Number.isNaN)).toEqual([]);
    },
  );
  fc.assert(property, { numRuns: 5000 });
});

// Work that grew with the square of this length would far outlast the test's time limit.
test.each(['"', 'a,', 'a="', ' \t', '\\', '9', 'max-age=1,', 'x-', '%'])(
  '400 kB of %j are parsed in linear time',
  (piece) => {
    const text = `a${piece.repeat(4e5 / piece.length)}a`;
    expect(parseAll([text]).filter(Number.isNaN)).toEqual([]);
  },
);
