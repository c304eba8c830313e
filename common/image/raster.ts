import type { Size } from './fit.js';

/** Where the picture lies in a JPEG that its decoder has shrunk, in fractions of pixels. */
export interface Reduction extends Size {
  x: number;
  y: number;
}

export interface EncodedImage {
  bytes: ArrayBuffer;
  type: string;
  /** The upright size, if the header is sure of it. It lets the decoder shrink as it goes. */
  size?: Size;
  /** Set to have `ImageDecoder` skip the detail that is not needed. */
  reduction?: Reduction;
}

export interface RasterTask {
  /** A bitmap or a frame stays open. */
  source: EncodedImage | ImageBitmap | VideoFrame;
  /** Each bitmap is made from the one before. */
  sizes: [Size, ...Size[]];
  /** For any canvas on the way, which would otherwise clip colours to sRGB. */
  colorSpace?: PredefinedColorSpace;
  /** The thread has other work, so a large image is shrunk in slices, with pauses between. */
  sharesThread?: boolean;
}

/**
 * Decodes once, and gives one bitmap for each size.
 *
 * The text of this function is also the script of the page's decoding thread. That is why its
 * helpers are inside it: it must not use anything from outside itself.
 */
export async function raster(task: RasterTask): Promise<ImageBitmap[]> {
  const { source, sizes, colorSpace, sharesThread } = task;
  const SLICE_PIXELS = 2 ** 20;
  /** Every bitmap that is made on the way. All but the results are closed at the end. */
  const temporary = new Set<ImageBitmap>();

  async function toBitmap(
    from: ImageBitmapSource,
    size?: Size,
    resizeQuality: ResizeQuality = 'high',
  ): Promise<ImageBitmap> {
    const options = size && { resizeWidth: size.width, resizeHeight: size.height, resizeQuality };
    const bitmap = await createImageBitmap(from, options);
    temporary.add(bitmap);
    return bitmap;
  }

  function createContext({ width, height }: Size): OffscreenCanvasRenderingContext2D {
    const canvas = new OffscreenCanvas(width, height);
    // This keeps the canvas off the GPU, from which its pixels would have to be read back.
    const context = canvas.getContext('2d', { colorSpace, willReadFrequently: true });
    if (!context) throw new Error('There is no memory for a canvas.');
    return context;
  }

  /** WebKit samples four pixels however far it shrinks, so a thin line can vanish altogether. */
  async function shrinkingAliases(): Promise<boolean> {
    const side = 16;
    const dot = { width: 1, height: 1 };
    const lineAtTop = new ImageData(side, side);
    lineAtTop.data.fill(255, 0, lineAtTop.data.length / 4);
    const context = createContext(dot);
    context.drawImage(await toBitmap(await toBitmap(lineAtTop), dot), 0, 0);
    const [, , , alpha] = context.getImageData(0, 0, 1, 1).data;
    return alpha === 0;
  }

  /** By how much each side can shrink in one step that averages every pixel, or `undefined`. */
  function halving(from: Size, to: Size): { x: number; y: number } | undefined {
    const x = from.width >= 2 * to.width ? 2 : 1;
    const y = from.height >= 2 * to.height ? 2 : 1;
    return x > 1 || y > 1 ? { x, y } : undefined;
  }

  async function halve(from: ImageBitmap, by: { x: number; y: number }): Promise<ImageBitmap> {
    // An odd side loses its last pixel, since stretching it to fit would bring back moiré.
    const width = Math.floor(from.width / by.x);
    const height = Math.floor(from.height / by.y);
    const half = createContext({ width, height });
    const slice = sharesThread ? Math.ceil(SLICE_PIXELS / width) : height;
    for (let top = 0; top < height; top += slice) {
      if (top > 0) await new Promise((resolve) => setTimeout(resolve));
      const rows = Math.min(slice, height - top);
      half.drawImage(from, 0, top * by.y, width * by.x, rows * by.y, 0, top, width, rows);
      // A canvas only notes what to draw, until it is read.
      half.getImageData(0, 0, 1, 1);
    }
    const bitmap = half.canvas.transferToImageBitmap();
    temporary.add(bitmap);
    return bitmap;
  }

  async function resize(from: ImageBitmap, to: Size): Promise<ImageBitmap> {
    const aliases = halving(from, to) !== undefined && (await shrinkingAliases());
    let step = from;
    for (let by = halving(step, to); by; by = halving(step, to)) {
      const wouldBlock = sharesThread && step.width * step.height > 2 * SLICE_PIXELS;
      if (!aliases && !wouldBlock) break;
      const half = await halve(step, by);
      if (step !== from) step.close();
      step = half;
    }
    return toBitmap(step, to);
  }

  /** Gives `undefined` if the decoder fails, or gives too few pixels. */
  async function decodeReduced(
    { bytes, type }: EncodedImage,
    { x, y, width, height }: Reduction,
    to: Size,
  ): Promise<ImageBitmap | undefined> {
    // Firefox gives exactly the desired size. Chromium rounds it down to eighths of the original,
    // and pads that to whole pixels.
    const desiredWidth = Math.ceil(width) + 1;
    const desiredHeight = Math.ceil(height) + 1;
    const decoder = new ImageDecoder({ type, data: bytes, desiredWidth, desiredHeight });
    let bitmap: ImageBitmap;
    try {
      const { image } = await decoder.decode();
      bitmap = await toBitmap(image).finally(() => image.close());
    } catch {
      return undefined;
    } finally {
      decoder.close();
    }
    if (bitmap.width < width || bitmap.height < height) return undefined;
    if (bitmap.width >= desiredWidth) return bitmap;

    // Even a fraction of a pixel of padding would shift every edge in the picture.
    const cropped = createContext(to);
    cropped.imageSmoothingQuality = 'high';
    cropped.drawImage(bitmap, x, y, width, height, 0, 0, to.width, to.height);
    return toBitmap(cropped.canvas);
  }

  /** Gives a bitmap of any size from `to` up to the image's own. */
  async function decode(image: EncodedImage, to: Size): Promise<ImageBitmap> {
    const reduced = image.reduction && (await decodeReduced(image, image.reduction, to));
    if (reduced) return reduced;

    const blob = new Blob([image.bytes], { type: image.type });
    const { size } = image;
    const by = size && halving(size, to);
    if (!size || !by) return toBitmap(blob);
    // Firefox shrinks as it decodes, off this thread, and never holds all the pixels. Chromium,
    // asked the same, blocks this thread several times as long as it does to resize afterwards.
    if (navigator.userAgent.includes('Firefox/')) return toBitmap(blob, to);
    if (!(await shrinkingAliases())) return toBitmap(blob);
    // WebKit blocks this thread for far less if it need not make a bitmap of the full size.
    const width = size.width % by.x === 0 ? size.width / by.x : size.width;
    const height = size.height % by.y === 0 ? size.height / by.y : size.height;
    return toBitmap(blob, { width, height }, 'low');
  }

  try {
    const results: ImageBitmap[] = [];
    let bitmap = await ('bytes' in source ? decode(source, sizes[0]) : toBitmap(source));
    for (const size of sizes) {
      const hasSize = bitmap.width === size.width && bitmap.height === size.height;
      // A size that is asked for twice gets two bitmaps, so that each can be closed alone.
      if (!hasSize || results.includes(bitmap)) bitmap = await resize(bitmap, size);
      results.push(bitmap);
    }
    for (const result of results) temporary.delete(result);
    return results;
  } finally {
    for (const bitmap of temporary) bitmap.close();
  }
}
