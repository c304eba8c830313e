import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_BYTES, MAX_COPIES, MAX_OPAQUE, MAX_ROUTES } from '../../../pages/limits.ts';
import { chooseExpired } from '../../../pages/worker/expiration.ts';

const isOfBuild = ({ revision }) => !!revision;

test('what stays fits, holds the build, and has each file that a page in it needs', () => {
  const drawn = fc.record({
    kind: fc.constantFrom('page', 'file'),
    bytes: fc.nat(15e6),
    usedAt: fc.nat(9),
    needs: fc.array(fc.nat(12).map(String), { maxLength: 3 }),
  });
  fc.assert(
    fc.property(fc.array(drawn, { minLength: 6, maxLength: 12 }), (list) => {
      const built = { kind: 'file', url: 'built', bytes: 1e6, usedAt: -1, revision: 'a' };
      const copies = [
        built,
        ...list.map((copy, i) => ({
          ...copy,
          url: `${i}`,
          needs: copy.kind === 'page' ? copy.needs : undefined,
        })),
      ];
      const expired = chooseExpired(copies, isOfBuild);
      const rest = copies.filter((copy) => !expired.includes(copy));
      const bytes = rest.reduce((sum, copy) => sum + copy.bytes, 0);
      expect(bytes).toBeLessThanOrEqual(MAX_BYTES);
      expect(bytes + (expired.at(-1)?.bytes ?? Infinity)).toBeGreaterThan(MAX_BYTES);
      expect(rest).toContain(built);
      const needed = rest.flatMap(({ needs = [] }) => needs);
      expect(expired.filter(({ kind, url }) => kind === 'file' && needed.includes(url))).toEqual(
        [],
      );
    }),
  );
});

test.each([
  ['file', MAX_COPIES - 1],
  ['route', MAX_ROUTES],
  ['opaque', MAX_OPAQUE],
])('one %s too many costs the oldest of them alone', (kind, room) => {
  const page = { kind: 'page', url: 'page', bytes: 1, usedAt: kind === 'file' ? Infinity : -1 };
  const copies = Array.from({ length: room + 1 }, (_, i) => ({
    kind,
    url: `${i}`,
    bytes: 0,
    usedAt: i,
  }));
  expect(chooseExpired([page, ...copies], isOfBuild)).toEqual([copies[0]]);
});
