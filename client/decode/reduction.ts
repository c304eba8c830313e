import type { Size } from '../../common/image/fit.js';
import type { Reduction } from '../../common/image/raster.js';

/** A JPEG is made of blocks of this many pixels a side, and a decoder can make each of fewer. */
const BLOCK_SIDE = 8;

// The last column and row of a reduced JPEG are partial. These EXIF orientations turn one of them
// to the left, or to the top.
const PADDED_AT_LEFT = new Set([2, 3, 6, 7]);
const PADDED_AT_TOP = new Set([3, 4, 7, 8]);

/** The least that a JPEG's decoder can give and still cover `needed`, if that is less than all. */
export function jpegReduction(encoded: Size, needed: Size, orientation = 1): Reduction | undefined {
  const share = Math.max(needed.width / encoded.width, needed.height / encoded.height);
  const factor = Math.ceil(share * BLOCK_SIDE) / BLOCK_SIDE;
  if (factor >= 1 || !globalThis.ImageDecoder) return undefined;
  const width = encoded.width * factor;
  const height = encoded.height * factor;
  const x = PADDED_AT_LEFT.has(orientation) ? Math.ceil(width) - width : 0;
  const y = PADDED_AT_TOP.has(orientation) ? Math.ceil(height) - height : 0;
  return { x, y, width, height };
}
