// Which images the worker resizes. It goes by URLs and headers, and decodes no pixels.
import { type Header, isTruncated } from '../../common/format/header.js';
import { sniff } from '../../common/format/sniff.js';
import type { Box } from '../../common/image/fit.js';
import { targetSize } from '../../common/image/shrink.js';
import { FITS, type UrlSize, wholePixels } from '../../common/image/sized-url.js';
import { aLength, checkFields, oneOf } from '../../common/validate.js';
import { complain } from '../pipeline/console.js';

export type SizeOf = (url: URL) => UrlSize | undefined | null;

export function boxFromSizeOf(sizeOf: SizeOf | undefined, request: Request): Box | undefined {
  try {
    const size = request.destination === 'image' && sizeOf?.(new URL(request.url));
    if (!size) return undefined;
    checkFields('Its result', size, { width: aLength, height: aLength, fit: oneOf(...FITS) });
    const { width, height, fit } = size;
    if (!width && !height) return undefined;
    return { width: width && wholePixels(width), height: height && wholePixels(height), fit };
  } catch (error) {
    complain('sizeOf', request.url, error);
    return undefined;
  }
}

/** Whether resizing these bytes for a box may give anything. */
export function canResize(bytes: ArrayBuffer, box: Box, maxPixels: number): boolean {
  const header = resizableHeader(bytes, maxPixels);
  if (!header) return false;
  return !header.size || targetSize(header.size, box) !== undefined;
}

/**
 * The header of a still image that is known to be within the pixel limit. That leaves out SVG, which
 * a worker cannot draw, and JPEG XL, TIFF and icons, whose size it could learn only by decoding.
 */
export function resizableHeader(
  bytes: ArrayBuffer,
  maxPixels: number,
): (Header & { pixels: number }) | undefined {
  const header = sniff(new Uint8Array(bytes));
  if (!header || isTruncated(header) || header.animated) return undefined;
  const { pixels } = header;
  return pixels && pixels <= maxPixels ? { ...header, pixels } : undefined;
}
