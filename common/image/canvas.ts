import type { Size } from './fit.js';

export type Context = OffscreenCanvasRenderingContext2D;

const TEST_PIXEL = [200, 100, 50, 255];
/** Some browsers add a little noise to what is read back, which does not show. */
const MAX_NOISE = 4;

export function createContext({ width, height }: Size, colorSpace?: PredefinedColorSpace): Context {
  const canvas = new OffscreenCanvas(width, height);
  // This keeps the canvas off the GPU, from which its pixels would have to be read back.
  const context = canvas.getContext('2d', { colorSpace, willReadFrequently: true });
  if (!context) throw new Error('There is no memory for a canvas.');
  return context;
}

/**
 * Throws unless an empty canvas gives back what is put into it. One that is too large stays blank,
 * and a browser that resists fingerprinting reads back stripes, and neither says so.
 */
export function checkReadsBack(context: Context): void {
  const [x, y] = [context.canvas.width - 1, context.canvas.height - 1];
  const pixel = context.createImageData(1, 1);
  pixel.data.set(TEST_PIXEL);
  context.putImageData(pixel, x, y);
  const { data } = context.getImageData(x, y, 1, 1);
  context.clearRect(x, y, 1, 1);
  if (TEST_PIXEL.some((value, i) => Math.abs(value - (data[i] ?? 0)) > MAX_NOISE)) {
    throw new Error('This browser does not let a canvas be read.');
  }
}
