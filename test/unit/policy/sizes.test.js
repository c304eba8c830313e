import fc from 'fast-check';
import { expect, test } from 'vitest';
import { byFit, knownOptimisers } from '../../../sw/policy/families.js';
import { totalLength, withRendition } from '../../../sw/policy/renditions.js';

test.each([
  ['/_next/image?url=%2Fa.jpg&w=640&q=75', { source: '/a.jpg', width: 640 }],
  ['/shop/_next/image/?url=%2Fshop%2Fa.jpg&w=640&q=75', { source: '/shop/a.jpg', width: 640 }],
  [
    '/_vercel/image?url=https%3A%2F%2Fb.test%2Fa.jpg&w=32',
    { source: 'https://b.test/a.jpg', width: 32 },
  ],
  ['/.netlify/images?url=/a.jpg', { source: '/a.jpg', width: undefined }],
  ['/_image?href=%2F_astro%2Fa.png&w=300&f=webp', { source: '/_astro/a.png', width: 300 }],
  ['/a.jpg?w=640', undefined],
  ['/proxy?url=%2Fa.jpg&w=640', undefined],
  ['/_next/image?w=640', undefined],
])('%s is a size of %j', (path, expected) => {
  expect(knownOptimisers(new URL(path, 'https://a.test'))).toEqual(expected);
});

test('the best size is the narrowest that is wide enough, and the source is wider than any', () => {
  const members = [640, 3840, undefined, 256, 1200].map((width) => ({
    family: width && { width },
  }));
  const order = (wanted) => byFit(members, wanted).map(({ family }) => family?.width ?? 'source');
  expect(order(1080)).toEqual([1200, 3840, 'source', 640, 256]);
  expect(order(undefined)).toEqual(['source', 3840, 1200, 640, 256]);
});

test('any number of sizes keeps to a few, and in a full store to about the room of the original', () => {
  const widths = fc.uniqueArray(fc.integer({ min: 1, max: 500 }), { minLength: 30, maxLength: 99 });
  const property = fc.property(
    widths,
    fc.constantFrom(0, 1e9),
    fc.boolean(),
    (widths, free, original) => {
      const sizes = { original, length: 500_000, renditions: [] };
      for (const [addedAt, width] of widths.entries()) {
        sizes.renditions = withRendition(
          sizes,
          { width, height: width, length: width * width, addedAt },
          free,
        );
      }
      expect(sizes.renditions.length).toBeLessThanOrEqual(16);
      if (!free) expect(totalLength(sizes.renditions)).toBeLessThanOrEqual(sizes.length);
      if (!original) expect(sizes.renditions.at(-1).width).toBe(Math.max(...widths));
    },
  );
  fc.assert(property);
});
