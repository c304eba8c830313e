import fc from 'fast-check';
import { expect, test } from 'vitest';
import { knownMember } from '../../../common/image/optimisers.js';
import { byFit, maySubstitute } from '../../../sw/policy/families.js';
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
  ['/_vercel/image?url=_astro%2Fa.png&w=64', { source: '/_astro/a.png', width: 64 }],
  ['/.netlify/images?url=_astro%2Fa.png&w=50&h=20', { source: '/_astro/a.png', width: 50 }],
  ['/.netlify/images?url=/a.jpg&w=50&h=50&fit=cover', { source: '/a.jpg', width: 50, ratio: 1 }],
  ['/_image?href=/a.jpg&w=60&h=30', { source: '/a.jpg', width: 60, ratio: 2 }],
  ['/_ipx/w_600/photos/1.jpg', { source: '/photos/1.jpg', width: 600 }],
  ['/shop/_ipx/f_webp&s_60x30/1.jpg', { source: '/shop/1.jpg', width: 60, ratio: 2 }],
  ['/_ipx/_/https://b.test/1.jpg', { source: 'https://b.test/1.jpg' }],
  ['/_ipx/w_9/https:/b.test/1.jpg', { source: 'https://b.test/1.jpg', width: 9 }],
  ['/_ipx/w_9&rotate_90/1.jpg', { source: '/1.jpg', width: 9, effects: 'rotate_90' }],
  ['/_ipx/_/a%2Bb%26c%2520%C3%A9%.jpg', { source: '/a+b&c%20%C3%A9%.jpg' }],
  ['/_ipx/_/https://b.test/o/a%2Fb%3Fv=2', { source: 'https://b.test/o/a%2Fb?v=2' }],
  ['/a.jpg?w=640', undefined],
  ['/proxy?url=%2Fa.jpg&w=640', undefined],
  ['/_next/image?w=640', undefined],
])('%s is a size of %j', (path, expected) => {
  expect(knownMember(new URL(path, 'https://a.test'))).toEqual(expected);
});

test.each([
  ['a size, for its source', {}, undefined, true],
  ['a size, for a crop', {}, { ratio: 1 }, true],
  ['a crop, for its source', { ratio: 1 }, undefined, false],
  ['a crop, for one of its shape', { ratio: 1.5 }, { ratio: 1.49 }, true],
  ['a crop, for one of another shape', { ratio: 1 }, { ratio: 2 }, false],
  ['a blurred one, for a sharp one', { effects: 'blur_9' }, {}, false],
  ["a third host's claim", { host: 'c' }, undefined, false],
  ["the app's own optimiser's", { host: 'app' }, undefined, true],
])('may %s stand in?', (_, member, family, expected) => {
  expect(maySubstitute({ host: 'b', ...member }, { host: 'b', family }, 'app')).toBe(expected);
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
