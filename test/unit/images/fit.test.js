import fc from 'fast-check';
import { expect, test } from 'vitest';
import { area, covers, fitSize } from '../../../common/image/fit.js';
import { stepSize } from '../../../common/image/rendition.js';

const side = fc.integer({ min: 1, max: 20_000 });
const size = fc.record({ width: side, height: side });
const fit = fc.constantFrom('contain', 'cover', 'balance', 'exact');

test.each([
  ['contain', 400, 100, 150, 100],
  ['cover', 400, 100, 400, 267],
  ['balance', 400, 100, 245, 163],
  ['balance', 700, 100, 700, 467],
  ['exact', 400, 100, 400, 100],
  ['exact', 300, undefined, 300, 200],
])('1200×800 at %s in %s×%s is %s×%s', (fit, boxWidth, boxHeight, width, height) => {
  expect(
    fitSize({ width: 1200, height: 800 }, { fit, width: boxWidth, height: boxHeight }),
  ).toEqual({ width, height });
});

test('a bitmap has pixels, is no larger than its image, and keeps to maxDecodedBytes', () => {
  fc.assert(
    fc.property(
      size,
      size,
      fit,
      fc.integer({ min: 4, max: 1e8 }),
      (natural, box, fit, maxDecodedBytes) => {
        const bitmap = fitSize(natural, { ...box, fit, maxDecodedBytes });
        return area(bitmap) > 0 && covers(natural, bitmap) && area(bitmap) * 4 <= maxDecodedBytes;
      },
    ),
  );
});

test('contain lies within the box, and cover fills it', () => {
  fc.assert(
    fc.property(size, size, (natural, box) => {
      const [contain, cover] = ['contain', 'cover'].map((fit) =>
        fitSize(natural, { ...box, fit, upscale: true }),
      );
      return covers(box, contain) && covers(cover, box);
    }),
  );
});

test('a rendition lies between the bitmap and the original', () => {
  fc.assert(
    fc.property(size, size, fit, (natural, box, fit) => {
      const target = fitSize(natural, {
        width: box.width % 900 || 1,
        height: box.height % 900 || 1,
        fit,
      });
      const rendition = stepSize(natural, target, true);
      return covers(rendition, target) && covers(natural, rendition);
    }),
  );
});

test('only a costly downscale earns a rendition', () => {
  const tile = { width: 200, height: 100 };
  expect(stepSize({ width: 6000, height: 3000 }, tile, false)).toEqual({
    width: 480,
    height: 240,
  });
  expect(stepSize({ width: 800, height: 400 }, tile, false)).toBeUndefined();
});
