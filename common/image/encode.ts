// Bitmaps to the bytes of a rendition.
import { type Context, checkReadsBack, createContext } from './canvas.js';

/** What a bitmap has, but has no property to tell. */
export interface Traits {
  /** The narrowest canvas that keeps its colours. Engines that have only sRGB ignore it. */
  colorSpace: PredefinedColorSpace;
  /** `maybe` is for a lossless file that is as heavy as a photograph. Its pixels then decide. */
  photograph: 'yes' | 'no' | 'maybe';
}

/** JPEG decodes faster than WebP, and every engine can encode it. */
const LOSSY: ImageEncodeOptions = { type: 'image/jpeg', quality: 0.92 };
const LOSSLESS: ImageEncodeOptions = { type: 'image/png' };
/** Lighter, but it takes up to fifteen times as long. WebKit gives PNG instead. */
const SMALL_LOSSLESS: ImageEncodeOptions = { type: 'image/webp', quality: 1 };
/** Chromium's encoder crops a longer side, with no error. */
const MAX_WEBP_SIDE = 16_383;
/** In line art, at least this share of the pixels is just like its neighbour. */
const MIN_FLAT_SHARE = 0.4;

/** Photographs are encoded with loss, and all else without. It tries harder above `wantedBytes`. */
export async function encode(
  bitmap: ImageBitmap,
  { colorSpace, photograph }: Traits,
  wantedBytes = Infinity,
): Promise<Blob> {
  const context = createContext(bitmap, colorSpace);
  const { canvas } = context;
  try {
    checkReadsBack(context);
    context.drawImage(bitmap, 0, 0);
    if (photograph === 'yes' || (photograph === 'maybe' && looksPhotographic(context))) {
      return await canvas.convertToBlob(LOSSY);
    }
    const png = await canvas.convertToBlob(LOSSLESS);
    if (png.size <= wantedBytes || Math.max(canvas.width, canvas.height) > MAX_WEBP_SIDE)
      return png;
    const smaller = await canvas.convertToBlob(SMALL_LOSSLESS);
    return smaller.size < png.size ? smaller : png;
  } finally {
    // The canvas would otherwise keep its pixels until it is collected.
    canvas.width = 0;
  }
}

/** Whether it is opaque throughout, and has few flat areas. */
function looksPhotographic(context: Context): boolean {
  const { data } = context.getImageData(0, 0, context.canvas.width, context.canvas.height);
  const pixels = new Uint32Array(data.buffer);
  let flat = 0;
  for (let i = 0; i < pixels.length; i++) {
    if (data[4 * i + 3] !== 255) return false;
    if (pixels[i] === pixels[i - 1]) flat++;
  }
  return flat < MIN_FLAT_SHARE * pixels.length;
}
