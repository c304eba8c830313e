// Bitmaps to the bytes of a rendition.

import type { Facts } from '../format/header.js';
import type { Size } from './fit.js';
import { isTile } from './rendition.js';

/** JPEG decodes faster than WebP, and every engine can encode it. */
export const LOSSY: ImageEncodeOptions = { type: 'image/jpeg', quality: 0.95 };
/** For when there is time. WebKit gives PNG instead. */
export const SMALL_LOSSLESS: ImageEncodeOptions = { type: 'image/webp', quality: 1 };
/**
 * For when someone waits. Lossless WebP takes up to four times as long in Chromium, where that blocks
 * a worker's thread, and up to fifteen times in Firefox.
 */
export const FAST_LOSSLESS: ImageEncodeOptions = { type: 'image/png' };

/**
 * Only photographs are encoded with loss. Other images may hold transparency or line art, and in a
 * tile it shows that JPEG halves the resolution of colour.
 */
export function toleratesLoss(size: Size, isPhotograph: boolean): boolean {
  return isPhotograph && !isTile(size);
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
