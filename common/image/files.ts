// What an image's header says about making renditions of it, and whether they came out right.
import { type Header, isTruncated } from '../format/header.js';
import { JPEG } from '../format/jpeg.js';
import { sniff } from '../format/sniff.js';
import type { Traits } from './encode.js';
import { isSameSize, type Size } from './fit.js';

/** Without loss, a photograph takes more than this, and line art mostly far less. */
const MIN_PHOTO_BITS_PER_PIXEL = 4;
/** An icon is heavy for its pixels too. */
const MIN_PHOTO_PIXELS = 2 ** 16;

/** `originalType` is for bytes that are themselves a rendition. */
export function traitsOf(header: Header, length: number, originalType = header.type): Traits {
  const { wideGamut, photographic, pixels = 0 } = header;
  const colorSpace = wideGamut ? 'display-p3' : 'srgb';
  if (photographic || originalType === JPEG) return { colorSpace, photograph: 'yes' };
  const isHeavy = pixels >= MIN_PHOTO_PIXELS && (8 * length) / pixels >= MIN_PHOTO_BITS_PER_PIXEL;
  return { colorSpace, photograph: isHeavy ? 'maybe' : 'no' };
}

/** Whether an encoder has given a whole file of the size that it was given. */
export function isFileOf(size: Size, bytes: ArrayBuffer): boolean {
  const header = sniff(new Uint8Array(bytes));
  return !!header?.size && !isTruncated(header) && isSameSize(header.size, size);
}
