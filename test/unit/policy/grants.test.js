import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Grants } from '../../../sw/reuse/grants.js';

test.each([
  ['for as long as it is fresh', 30_000, 30],
  ['for two minutes at most', 9_999_000, 120],
  ['not if it is stale', -1000, 0],
])('a copy is granted reuse %s', (_, freshUntil, seconds) => {
  expect(new Grants().grant('a', ['a'], freshUntil, 0)).toBe(seconds);
});

test('when the list is full, nothing more is granted reuse until a grant ends', () => {
  const grants = new Grants();
  const grant = (url, now) => grants.grant(url, [url], now + 60_000, now);
  const granted = Array.from({ length: 600 }, (_, i) => grant(`${i}`, 0)).filter(Boolean);
  expect([granted.length, grant('late', 120_000)]).toEqual([500, 60]);
});

test('whatever a browser may still reuse is revoked when it changes', () => {
  const name = fc.constantFrom(...'abcd');
  const step = fc.record({
    wait: fc.nat(70_000),
    name,
    isShown: fc.boolean(),
    restart: fc.boolean(),
  });
  const property = fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
    let grants = new Grants();
    let now = 1;
    const reusableUntil = new Map();
    for (const { wait, name, isShown, restart } of steps) {
      now += wait;
      if (restart) {
        const saved = structuredClone(grants.snapshot());
        grants = new Grants();
        grants.restore(saved);
      }
      if (isShown) {
        const seconds = grants.grant(`${name}?size`, [name], now + 500_000, now);
        if (seconds) reusableUntil.set(name, now + seconds * 1000);
        continue;
      }
      const revoked = grants.revoke({ reason: 'evict', url: name }, now);
      if (reusableUntil.get(name) > now) {
        expect(revoked).toEqual([`${name}?size`]);
        expect(grants.revokedSince(now - 1, now).urls).toContain(`${name}?size`);
      }
      reusableUntil.delete(name);
    }
  });
  fc.assert(property);
});

test("clearing one user's images revokes nothing, as none of those is granted reuse", () => {
  const grants = new Grants();
  grants.grant('a', ['a'], 60_000, 0);
  const revoke = (partition) => grants.revoke({ reason: 'clear', partition }, 1);
  expect([revoke('ann'), revoke(null)]).toEqual([[], ['a']]);
});
