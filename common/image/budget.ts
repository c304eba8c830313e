// Bounds how many pixels are being decoded at once, in the whole of a page or a worker.

import { Queue, type Turn } from '../async/queue.js';

/** Resizing more pixels than this takes longer than a frame. */
const HEAVY_PIXELS = 1.5e6;

// There are two queues, so that thumbnails do not wait behind photographs.
const light = new Queue(4e6);
const heavy = new Queue(32e6);

/** Runs a decode that allocates so many pixels, once there is room for them. */
export function withinPixelBudget<T>(
  pixels: number,
  turn: Turn,
  decode: () => Promise<T>,
): Promise<T> {
  const queue = pixels > HEAVY_PIXELS ? heavy : light;
  return queue.run({ signal: turn.signal, urgency: () => turn.urgency(), cost: pixels }, decode);
}
