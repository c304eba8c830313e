import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  entryId,
  identityOf,
  slotOf,
  splitHeaders,
  urlPrefix,
  varyOf,
} from '../../../sw/policy/keys.js';

const identity = (headers, ignored = []) =>
  identityOf(splitHeaders(new Headers(headers), false, ignored).app);
const text = fc.string({ unit: fc.constantFrom(...'a"\\,]'), maxLength: 2 });
const key = fc.record({
  url: text,
  partition: fc.option(text),
  identity: text,
  cookies: fc.boolean(),
  preferences: fc.constant({}),
});

test('an id begins with the slot of its own key, and of no other', () => {
  const property = fc.property(key, key, (a, b) => {
    const id = entryId({ ...a, slot: slotOf(a.url, a) }, []);
    const same = ['url', 'partition', 'identity'].every((part) => a[part] === b[part]);
    return (
      id.startsWith(slotOf(a.url, a)) &&
      id.startsWith(slotOf(b.url, b)) === same &&
      id.startsWith(urlPrefix(b.url)) === (a.url === b.url)
    );
  });
  fc.assert(property, { numRuns: 5000 });
});

test("only the app's own headers make an identity", async () => {
  expect(
    await identity({ Traceparent: '1', 'user-agent': 'x', dpr: '2', 'x-skip': '1' }, ['x-skip']),
  ).toBe('');
  expect(await identity({ a: '1', B: '2' })).toBe(await identity({ b: '2', A: '1' }));
  expect(await identity({ a: '1', b: '2' })).not.toBe(await identity({ a: '2', b: '1' }));
});

test('a preference counts only if the response varies on it', () => {
  const id = (dpr, vary) =>
    entryId(
      { url: 'u', partition: null, identity: '', preferences: { dpr } },
      varyOf(new Headers({ vary })),
    );
  expect(id('1', 'Accept-Encoding')).toBe(id('2', 'Accept-Encoding'));
  expect(id('1', 'Origin, DPR')).not.toBe(id('2', 'Origin, DPR'));
});
