// Bytes to bitmaps. It runs wherever there is room: in a page, on one of its threads, or in the worker.
import { isFirefox } from '../engine.js';
import { isSameSize, type Size } from './fit.js';
import {
  bitmapAt,
  halving,
  type Region,
  type ResizeOptions,
  resize,
  resizeRegion,
  scalesInOnePiece,
  shrinkingAliases,
} from './resize.js';

export interface EncodedImage {
  bytes: ArrayBuffer;
  type: string;
  /** The upright size, if the header is sure of it. It lets the decoder shrink as it goes. */
  size?: Size;
  /** Set to have `ImageDecoder` skip the detail that is not needed. */
  reduction?: Region;
}

export interface RasterTask extends ResizeOptions {
  /** A bitmap or a frame stays open. */
  source: EncodedImage | ImageBitmap | VideoFrame;
  /** Each bitmap is made from the one before. */
  sizes: [Size, ...Size[]];
}

/** Decodes once, and gives one bitmap for each size. */
export async function raster(task: RasterTask): Promise<ImageBitmap[]> {
  const { source, sizes } = task;
  const decoded = await ('bytes' in source
    ? decode(source, sizes[0], task)
    : createImageBitmap(source));
  const results: ImageBitmap[] = [];
  try {
    for (const size of sizes) {
      // A size that is asked for twice gets two bitmaps, so that each can be closed alone.
      const isReady = results.length === 0 && isSameSize(decoded, size);
      results.push(isReady ? decoded : await resize(results.at(-1) ?? decoded, size, task));
    }
    return results;
  } catch (error) {
    for (const bitmap of results) bitmap.close();
    throw error;
  } finally {
    if (results[0] !== decoded) decoded.close();
  }
}

/** Gives a bitmap of any size from `to` up to the image's own. */
async function decode(image: EncodedImage, to: Size, options: ResizeOptions): Promise<ImageBitmap> {
  const reduced = image.reduction && (await decodeReduced(image, image.reduction, to, options));
  if (reduced) return reduced;

  const blob = new Blob([image.bytes], { type: image.type });
  const { size } = image;
  const by = size && halving(size, to);
  if (!size || !by) return createImageBitmap(blob);
  // Firefox shrinks as it decodes, off this thread, and never holds all the pixels. Chromium,
  // asked the same, blocks this thread several times as long as it does to resize afterwards.
  if (isFirefox()) return bitmapAt(blob, to);
  if (!scalesInOnePiece(size) || !(await shrinkingAliases())) return createImageBitmap(blob);
  // WebKit blocks this thread for far less if it need not make a bitmap of the full size.
  const width = size.width % by.x === 0 ? size.width / by.x : size.width;
  const height = size.height % by.y === 0 ? size.height / by.y : size.height;
  return bitmapAt(blob, { width, height }, 'low');
}

/** Gives `undefined` if the decoder fails, or gives too few pixels. */
async function decodeReduced(
  { bytes, type }: EncodedImage,
  region: Region,
  to: Size,
  options: ResizeOptions,
): Promise<ImageBitmap | undefined> {
  // Firefox gives exactly the desired size. Chromium rounds it down to eighths of the original,
  // and pads that to whole pixels.
  const desiredWidth = Math.ceil(region.width) + 1;
  const desiredHeight = Math.ceil(region.height) + 1;
  const decoder = new ImageDecoder({ type, data: bytes, desiredWidth, desiredHeight });
  let bitmap: ImageBitmap;
  try {
    const { image } = await decoder.decode();
    bitmap = await createImageBitmap(image).finally(() => image.close());
  } catch {
    return undefined;
  } finally {
    decoder.close();
  }
  const isEnough = bitmap.width >= region.width && bitmap.height >= region.height;
  if (isEnough && bitmap.width >= desiredWidth) return bitmap;
  try {
    return isEnough ? await resizeRegion(bitmap, region, to, options) : undefined;
  } finally {
    bitmap.close();
  }
}
