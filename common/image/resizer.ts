import { Queue, type Turn } from '../async/queue.js';
import { isWebKit } from '../engine.js';
import { type Header, isTruncated, withEndMarker } from '../format/header.js';
import { sniff } from '../format/sniff.js';
import { withinPixelBudget } from './budget.js';
import { isFileOf, traitsOf } from './files.js';
import type { Box, Size } from './fit.js';
import { isCloseEnough } from './rendition.js';
import { type ShrinkTask, type Shrunk, shrink, targetSize } from './shrink.js';

export interface WantedSize {
  readonly box: Box;
  /** The answer is to have just this size. If not, see `isCloseEnough`. */
  readonly isExact: boolean;
}

export interface ResizeRequest {
  /** Called only when the request's turn has come, so that a long queue holds no bytes. */
  read(): Promise<ArrayBuffer | undefined>;
  box: Box;
  /** Set if `read` gives a rendition: the size of the original. */
  natural?: Size | undefined;
  original: { type: string; length: number };
  /** For an original. */
  step: ShrinkTask['step'];
  /** Set if the page that asks can resize. It gives `undefined` if it could not after all. */
  inPage?(task: ShrinkTask): Promise<Shrunk | null | undefined>;
}

/** WebKit lays a picture out by its pixels alone. */
export const HEEDS_DENSITY = !isWebKit();

/** One can decode, off this thread, while another is being encoded on it. */
const CONCURRENCY = 2;
/** A page gets more at once, so that none of its threads waits for the next one's bytes. */
const COST_IN_PAGE = 0.5;

/** Turns an image's bytes into those of a smaller one, a few images at a time. */
export class Resizer {
  // Shrinking a rendition is quick, so it does not wait behind the originals.
  readonly #originals = new Queue(CONCURRENCY);
  readonly #renditions = new Queue(CONCURRENCY);

  constructor(private readonly maxPixels: number) {}

  /**
   * Gives the image at exactly the size that fits the box, or `undefined` if the bytes are best
   * served as they are: they are small enough, or cannot be resized. It rejects only on abort.
   */
  async resize(request: ResizeRequest, turn: Turn): Promise<Shrunk | undefined> {
    const queue = request.natural ? this.#renditions : this.#originals;
    const cost = request.inPage ? COST_IN_PAGE : 1;
    try {
      return await queue.run({ ...turn, cost }, () => this.#resizeNow(request, turn));
    } catch {
      turn.signal.throwIfAborted();
      return undefined;
    }
  }

  async #resizeNow(request: ResizeRequest, turn: Turn): Promise<Shrunk | undefined> {
    const { box, original } = request;
    const bytes = await request.read();
    const header = bytes && resizableHeader(bytes, this.maxPixels);
    if (!bytes || !header) return undefined;

    const { type, size, orientation, layoutSize } = header;
    const laidOutAt = HEEDS_DENSITY ? layoutSize : undefined;
    const task: ShrinkTask = {
      bytes: withEndMarker(bytes, header),
      type,
      size,
      orientation,
      traits: traitsOf(header, bytes.byteLength, original.type),
      box,
      natural: request.natural ?? laidOutAt,
      isRendition: !!request.natural,
      step: request.natural ? 'never' : request.step,
      wantedBytes: original.length,
    };
    let shrunk = await request.inPage?.(task);
    if (shrunk === undefined)
      shrunk = await withinPixelBudget(header.pixels, turn, () => shrink(task, true));
    if (!shrunk) return undefined;

    const { natural, file, step } = shrunk;
    if (!isFileOf(file.size, file.bytes)) return undefined;
    return { natural, file, step: step && isFileOf(step.size, step.bytes) ? step : undefined };
  }
}

/** Whether resizing these bytes for a box may give anything. */
export function canResize(
  bytes: ArrayBuffer,
  { box, isExact }: WantedSize,
  maxPixels: number,
): boolean {
  const header = resizableHeader(bytes, maxPixels);
  if (!header) return false;
  if (!header.size) return true;
  const target = targetSize(header.size, box);
  return !!target && (isExact || !isCloseEnough(header.size, target));
}

/**
 * The header of a still image that is known to be within the pixel limit. That leaves out SVG, which
 * a worker cannot draw, and JPEG XL, TIFF and icons, whose size it could learn only by decoding.
 */
function resizableHeader(
  bytes: ArrayBuffer,
  maxPixels: number,
): (Header & { pixels: number }) | undefined {
  const header = sniff(new Uint8Array(bytes));
  if (!header || isTruncated(header) || header.animated) return undefined;
  const { pixels } = header;
  return pixels && pixels <= maxPixels ? { ...header, pixels } : undefined;
}
