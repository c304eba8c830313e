import { Queue, type Turn } from '../../common/async/queue.js';
import { type Header, withEndMarker } from '../../common/format/header.js';
import { JPEG } from '../../common/format/jpeg.js';
import { withinPixelBudget } from '../../common/image/budget.js';
import {
  colorSpaceOf,
  encode,
  FAST_LOSSLESS,
  LOSSY,
  toleratesLoss,
} from '../../common/image/encode.js';
import type { Box, Size } from '../../common/image/fit.js';
import { type RasterTask, raster } from '../../common/image/raster.js';
import { isWasteful, stepSize } from '../../common/image/rendition.js';
import { resizableHeader, targetSize } from './resizable.js';

export interface ResizeRequest {
  /** Called only when the request's turn has come, so that a long queue holds no bytes. */
  read(): Promise<ArrayBuffer | undefined>;
  box: Box;
  /** Set if `read` gives a rendition: the size of the original. */
  natural?: Size | undefined;
  originalType: string;
  /** If not, a step is always made, since later sizes will have nothing else to come from. */
  keepsOriginal: boolean;
}

export interface Resized {
  /** The original's upright size. */
  natural: Size;
  bytes: ArrayBuffer;
  type: string;
  size: Size;
  /** A larger rendition that is worth storing, so that other sizes need not decode the original. */
  step?: { size: Size; bytes: ArrayBuffer };
}

interface Shrunk {
  natural: Size;
  target: ImageBitmap;
  step: ImageBitmap | undefined;
}

/** One can decode, off this thread, while another is being encoded on it. */
const CONCURRENCY = 2;

/** Turns an image's bytes into those of a smaller one, a few images at a time. */
export class Resizer {
  readonly #maxPixels: number;
  // Shrinking a rendition is quick, so it does not wait behind the originals.
  readonly #originals = new Queue(CONCURRENCY);
  readonly #renditions = new Queue(CONCURRENCY);

  constructor({ maxPixels }: { maxPixels: number }) {
    this.#maxPixels = maxPixels;
  }

  /**
   * Gives the image at exactly the size that fits the box, or `undefined` if the bytes are best
   * served as they are: they are small enough, or cannot be resized. It rejects only on abort.
   */
  async resize(request: ResizeRequest, turn: Turn): Promise<Resized | undefined> {
    const queue = request.natural ? this.#renditions : this.#originals;
    try {
      return await queue.run(turn, () => this.#resizeNow(request, turn));
    } catch {
      turn.signal.throwIfAborted();
      return undefined;
    }
  }

  async #resizeNow(request: ResizeRequest, turn: Turn): Promise<Resized | undefined> {
    const bytes = await request.read();
    const header = bytes && resizableHeader(bytes, this.#maxPixels);
    if (!bytes || !header) return undefined;

    const shrunk = await withinPixelBudget(header.pixels, turn, () =>
      shrink(withEndMarker(bytes, header), header, request),
    );
    if (!shrunk) return undefined;

    const { natural, target, step } = shrunk;
    try {
      const resized: Resized = { natural, ...(await toRendition(target, header, request)) };
      if (!step) return resized;
      const { size, bytes: stepBytes } = await toRendition(step, header, request);
      if (request.keepsOriginal && isWasteful(stepBytes.byteLength, bytes.byteLength))
        return resized;
      return { ...resized, step: { size, bytes: stepBytes } };
    } finally {
      target.close();
      step?.close();
    }
  }
}

async function shrink(
  bytes: ArrayBuffer,
  header: Header,
  request: ResizeRequest,
): Promise<Shrunk | undefined> {
  const { type, size } = header;
  if (size) return shrinkFrom({ bytes, type, size }, size, header, request);

  // A worker has no `<img>` to ask, so where the header leaves the size open it decodes first.
  const whole = await createImageBitmap(new Blob([bytes], { type }));
  try {
    return await shrinkFrom(whole, sizeOf(whole), header, request);
  } finally {
    whole.close();
  }
}

async function shrinkFrom(
  source: RasterTask['source'],
  encoded: Size,
  header: Header,
  request: ResizeRequest,
): Promise<Shrunk | undefined> {
  const natural = request.natural ?? encoded;
  const target = targetSize(encoded, request.box, natural);
  if (!target) return undefined;
  const step = request.natural ? undefined : stepSize(natural, target, !request.keepsOriginal);
  const sizes: RasterTask['sizes'] = step ? [step, target] : [target];
  const bitmaps = await raster({
    source,
    sizes,
    colorSpace: colorSpaceOf(header),
    sharesThread: true,
  });
  return { natural, target: bitmaps.pop() as ImageBitmap, step: bitmaps.pop() };
}

async function toRendition(
  bitmap: ImageBitmap,
  header: Header,
  { originalType }: ResizeRequest,
): Promise<Pick<Resized, 'bytes' | 'type' | 'size'>> {
  const size = sizeOf(bitmap);
  const isPhotograph = originalType === JPEG || header.photographic === true;
  const encoding = toleratesLoss(size, isPhotograph) ? LOSSY : FAST_LOSSLESS;
  const blob = await encode(bitmap, encoding, colorSpaceOf(header));
  return { bytes: await blob.arrayBuffer(), type: blob.type, size };
}

function sizeOf({ width, height }: ImageBitmap): Size {
  return { width, height };
}
