// Bitmaps to the bytes of a rendition.
import type { Size } from '../fit.js';
import type { Facts } from '../format/header.js';
import { isTile } from './rendition.js';

/** JPEG decodes faster than WebP, and every engine can encode it. */
const LOSSY: ImageEncodeOptions = { type: 'image/jpeg', quality: 0.95 };
/** WebKit gives PNG instead, which is larger but as good. */
export const LOSSLESS: ImageEncodeOptions = { type: 'image/webp', quality: 1 };

/**
 * Only photographs are encoded with loss. Other images may hold transparency or line art, and in a
 * tile it shows that JPEG halves the resolution of colour.
 */
export function encodingFor(size: Size, isPhotograph: boolean): ImageEncodeOptions {
  return isPhotograph && !isTile(size) ? LOSSY : LOSSLESS;
}

/** The narrowest canvas that keeps an image's colours. Engines that have only sRGB ignore it. */
export function colorSpaceOf({ wideGamut }: Facts): PredefinedColorSpace {
  return wideGamut ? 'display-p3' : 'srgb';
}

export async function encode(
  bitmap: ImageBitmap,
  encoding: ImageEncodeOptions,
  colorSpace: PredefinedColorSpace,
): Promise<Blob> {
  const canvas = new OffscreenCanvas(bitmap.width, bitmap.height);
  const context = canvas.getContext('2d', { colorSpace, willReadFrequently: true });
  if (!context) throw new Error('There is no memory for a canvas.');
  context.drawImage(bitmap, 0, 0);
  try {
    return await canvas.convertToBlob(encoding);
  } finally {
    // The canvas would otherwise keep its pixels until it is collected.
    canvas.width = 0;
  }
}
