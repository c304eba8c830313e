// Bounds how many pixels are being decoded at once, in the whole of a page or a worker.

import { Queue, type Turn } from '../async/queue.js';
import { area, type Size } from './fit.js';

/** Resizing more pixels than this takes longer than a frame. */
export const HEAVY_PIXELS = 1.5e6;

// There are two queues, so that thumbnails do not wait behind photographs.
const light = new Queue(4e6);
const heavy = new Queue(32e6);

/** What a decode counts as. A reduced JPEG that is progressive still holds much of its data at once. */
export function decodedPixels(pixels: number, reduction: Size | undefined): number {
  return reduction ? Math.max(area(reduction), pixels / 2) : pixels;
}

/** Runs a decode that allocates so many pixels, once there is room for them. */
export function withinPixelBudget<T>(
  pixels: number,
  turn: Turn,
  decode: () => Promise<T>,
): Promise<T> {
  const queue = pixels > HEAVY_PIXELS ? heavy : light;
  return queue.run({ signal: turn.signal, urgency: () => turn.urgency(), cost: pixels }, decode);
}
