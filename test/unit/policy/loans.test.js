import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Loans } from '../../../sw/reuse/loans.js';

test.each([
  ['for as long as it is fresh', 30_000, 30],
  ['for two minutes at most', 9_999_000, 120],
  ['not if it is stale', -1000, 0],
])('a copy is lent %s', (_, freshUntil, seconds) => {
  expect(new Loans().lend('a', ['a'], freshUntil, 0)).toBe(seconds);
});

test('when the list is full, nothing more is lent until a loan ends', () => {
  const loans = new Loans();
  const lend = (url, now) => loans.lend(url, [url], now + 60_000, now);
  const granted = Array.from({ length: 600 }, (_, i) => lend(`${i}`, 0)).filter(Boolean);
  expect([granted.length, lend('late', 120_000)]).toEqual([500, 60]);
});

test('whatever a browser may still reuse is recalled when it changes', () => {
  const name = fc.constantFrom(...'abcd');
  const step = fc.record({
    wait: fc.nat(70_000),
    name,
    lends: fc.boolean(),
    restart: fc.boolean(),
  });
  const property = fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
    let loans = new Loans();
    let now = 1;
    const reusableUntil = new Map();
    for (const { wait, name, lends, restart } of steps) {
      now += wait;
      if (restart) {
        const saved = structuredClone(loans.snapshot());
        loans = new Loans();
        loans.restore(saved);
      }
      if (lends) {
        const seconds = loans.lend(`${name}?size`, [name], now + 500_000, now);
        if (seconds) reusableUntil.set(name, now + seconds * 1000);
        continue;
      }
      const recall = loans.recall({ reason: 'evict', url: name }, now);
      if (reusableUntil.get(name) > now) {
        expect(recall).toEqual([`${name}?size`]);
        expect(loans.recalledSince(now - 1, now).urls).toContain(`${name}?size`);
      }
      reusableUntil.delete(name);
    }
  });
  fc.assert(property);
});

test("clearing one user's images recalls nothing, as none of those is lent", () => {
  const loans = new Loans();
  loans.lend('a', ['a'], 60_000, 0);
  const recall = (partition) => loans.recall({ reason: 'clear', partition }, 1);
  expect([recall('ann'), recall(null)]).toEqual([[], ['a']]);
});
