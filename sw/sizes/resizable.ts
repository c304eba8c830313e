// Which images the worker resizes, going by their headers alone.

import { type Header, isTruncated } from '../../common/format/header.js';
import { sniff } from '../../common/format/sniff.js';
import type { Box, Size } from '../../common/image/fit.js';
import { targetSize } from '../../common/image/shrink.js';

export interface ResizableHeader extends Header {
  pixels: number;
}

/**
 * Whether resizing these bytes for a box may give anything. It decodes no pixels. `natural` is the
 * original's size, if the bytes are a rendition.
 */
export function canResize(
  bytes: ArrayBuffer,
  box: Box,
  maxPixels: number,
  natural?: Size,
): boolean {
  const header = resizableHeader(bytes, maxPixels);
  if (!header) return false;
  return !header.size || targetSize(header.size, box, natural) !== undefined;
}

/**
 * The header of a still image that is known to be within the pixel limit. That leaves out SVG, which
 * a worker cannot draw, and JPEG XL, TIFF and icons, whose size it could learn only by decoding.
 */
export function resizableHeader(
  bytes: ArrayBuffer,
  maxPixels: number,
): ResizableHeader | undefined {
  const header = sniff(new Uint8Array(bytes));
  if (!header || isTruncated(header) || header.animated) return undefined;
  const { pixels } = header;
  return pixels && pixels <= maxPixels ? { ...header, pixels } : undefined;
}
