import { AMPLE, type Size, scaled } from './fit.js';
import type { Region } from './resize.js';

/** A JPEG is made of blocks of this many pixels a side, and a decoder can make each of fewer. */
const BLOCK_SIDE = 8;

// The last column and row of a reduced JPEG are partial. These EXIF orientations turn one of them
// to the left, or to the top.
const PADDED_AT_LEFT = new Set([2, 3, 6, 7]);
const PADDED_AT_TOP = new Set([3, 4, 7, 8]);

/**
 * The least that a JPEG's decoder can give for these sizes, if that is less than all. A step may be
 * just covered, but the last size needs pixels to spare.
 */
export function reductionFor(
  { type, size: encoded, orientation = 1 }: { type: string; size?: Size; orientation?: number },
  [first, ...others]: [Size, ...Size[]],
): Region | undefined {
  if (type !== 'image/jpeg' || !encoded) return undefined;
  const needed = others.length > 0 ? first : scaled(first, AMPLE);
  const share = Math.max(needed.width / encoded.width, needed.height / encoded.height);
  const factor = Math.ceil(share * BLOCK_SIDE) / BLOCK_SIDE;
  if (factor >= 1 || !globalThis.ImageDecoder) return undefined;
  const width = encoded.width * factor;
  const height = encoded.height * factor;
  const x = PADDED_AT_LEFT.has(orientation) ? Math.ceil(width) - width : 0;
  const y = PADDED_AT_TOP.has(orientation) ? Math.ceil(height) - height : 0;
  return { x, y, width, height };
}
