import { Queue, type Turn } from '../../common/async/queue.js';
import { withEndMarker } from '../../common/format/header.js';
import { withinPixelBudget } from '../../common/image/budget.js';
import { isFileOf, traitsOf } from '../../common/image/files.js';
import type { Box, Size } from '../../common/image/fit.js';
import { type ShrinkTask, type Shrunk, shrink } from '../../common/image/shrink.js';
import { HEEDS_DENSITY } from './density.js';
import { resizableHeader } from './resizable.js';

export interface ResizeRequest {
  /** Called only when the request's turn has come, so that a long queue holds no bytes. */
  read(): Promise<ArrayBuffer | undefined>;
  box: Box;
  /** Set if `read` gives a rendition: the size of the original. */
  natural?: Size | undefined;
  original: { type: string; length: number };
  /** If not, a step is always made, since later sizes will have nothing else to come from. */
  keepsOriginal: boolean;
  /** Set if the page that asks can resize. It gives `undefined` if it could not after all. */
  inPage?(task: ShrinkTask): Promise<Shrunk | null | undefined>;
}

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
    const firstStep = request.keepsOriginal ? 'if-costly' : 'always';
    const task: ShrinkTask = {
      bytes: withEndMarker(bytes, header),
      type,
      size,
      orientation,
      traits: traitsOf(header, bytes.byteLength, original.type),
      box,
      natural: request.natural ?? laidOutAt,
      step: request.natural ? 'never' : firstStep,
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
