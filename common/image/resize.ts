// Pixels to fewer pixels, with every one of them counted.
import { pause } from '../async/time.js';
import { type Context, createContext } from './canvas.js';
import { isSameSize, type Size } from './fit.js';

export interface ResizeOptions {
  /** For any canvas on the way, which would otherwise clip colours to sRGB. */
  colorSpace?: PredefinedColorSpace;
  /** The thread has other work, so a large image is shrunk in slices, with pauses between. */
  sharesThread?: boolean;
}

/** Where the picture lies in a bitmap that is padded to whole pixels, in fractions of them. */
export interface Region extends Size {
  x: number;
  y: number;
}

interface Factors {
  x: number;
  y: number;
}

const SLICE_PIXELS = 2 ** 20;

/** WebKit scales with 16-bit coordinates, and so loses the end of a side over twice as long. */
const MAX_SCALED_SIDE = 2 ** 14;

export function scalesInOnePiece({ width, height }: Size): boolean {
  return Math.max(width, height) <= MAX_SCALED_SIDE;
}

/** `to` is in whole pixels, so that the pieces of a long picture meet with no seam. */
function draw(context: Context, image: ImageBitmap, from: Region, to: Region): void {
  const [at, side] =
    from.width > from.height ? (['x', 'width'] as const) : (['y', 'height'] as const);
  if (scalesInOnePiece(from) || to[side] < 2) {
    const sides = ({ x, y, width, height }: Region) => [x, y, width, height] as const;
    context.drawImage(image, ...sides(from), ...sides(to));
    return;
  }
  const split = (region: Region, first: number): [Region, Region] => [
    { ...region, [side]: first },
    { ...region, [at]: region[at] + first, [side]: region[side] - first },
  ];
  const half = Math.floor(to[side] / 2);
  const sources = split(from, (from[side] * half) / to[side]);
  const targets = split(to, half);
  draw(context, image, sources[0], targets[0]);
  draw(context, image, sources[1], targets[1]);
}

/** `from` stays open. */
export async function resize(
  from: ImageBitmap,
  to: Size,
  options: ResizeOptions,
): Promise<ImageBitmap> {
  const aliases = halving(from, to) !== undefined && (await shrinkingAliases());
  let step = from;
  let region = { x: 0, y: 0, width: from.width, height: from.height };
  try {
    for (let by = halving(region, to); by; by = halving(region, to)) {
      const wouldBlock = options.sharesThread && step.width * step.height > 2 * SLICE_PIXELS;
      if (!aliases && !wouldBlock) break;
      const half = await halve(step, by, options);
      if (step !== from) step.close();
      step = half;
      region = { ...region, width: region.width / by.x, height: region.height / by.y };
    }
    return await resizeRegion(step, region, to, options);
  } finally {
    if (step !== from) step.close();
  }
}

export async function resizeRegion(
  from: ImageBitmap,
  region: Region,
  to: Size,
  { colorSpace }: ResizeOptions,
): Promise<ImageBitmap> {
  if (isSameSize(region, from) && scalesInOnePiece(from)) return bitmapAt(from, to);
  // Even a fraction of a pixel of padding would shift every edge in the picture.
  const context = createContext(to, colorSpace);
  context.imageSmoothingQuality = 'high';
  draw(context, from, region, { x: 0, y: 0, width: to.width, height: to.height });
  return context.canvas.transferToImageBitmap();
}

export function bitmapAt(
  source: ImageBitmapSource,
  { width, height }: Size,
  resizeQuality: ResizeQuality = 'high',
): Promise<ImageBitmap> {
  return createImageBitmap(source, { resizeWidth: width, resizeHeight: height, resizeQuality });
}

/** By how much each side can shrink in one step that averages every pixel, or `undefined`. */
export function halving(from: Size, to: Size): Factors | undefined {
  const x = from.width >= 2 * to.width ? 2 : 1;
  const y = from.height >= 2 * to.height ? 2 : 1;
  return x > 1 || y > 1 ? { x, y } : undefined;
}

let aliasing: Promise<boolean> | undefined;

/** WebKit samples four pixels however far it shrinks, so a thin line can vanish altogether. */
export function shrinkingAliases(): Promise<boolean> {
  const test = async (): Promise<boolean> => {
    const dot = { width: 1, height: 1 };
    const lineAtTop = new ImageData(16, 16);
    lineAtTop.data.fill(255, 0, lineAtTop.data.length / 4);
    const context = createContext(dot);
    context.drawImage(await bitmapAt(await createImageBitmap(lineAtTop), dot), 0, 0);
    const [, , , alpha] = context.getImageData(0, 0, 1, 1).data;
    return alpha === 0;
  };
  aliasing ??= test();
  return aliasing;
}

/** Stretching an odd side to fit would bring back moiré, so its last pixel becomes one of its own. */
async function halve(
  from: ImageBitmap,
  by: Factors,
  { colorSpace, sharesThread }: ResizeOptions,
): Promise<ImageBitmap> {
  const width = Math.floor(from.width / by.x);
  const height = Math.floor(from.height / by.y);
  const [oddX, oddY] = [from.width % by.x, from.height % by.y];
  const half = createContext({ width: width + oddX, height: height + oddY }, colorSpace);
  const drawRows = (top: number, rows: number, fromRows: number): void => {
    const source = { x: 0, y: top * by.y, width: width * by.x, height: fromRows };
    const target = { x: 0, y: top, width, height: rows };
    draw(half, from, source, target);
    if (oddX)
      draw(half, from, { ...source, x: source.width, width: 1 }, { ...target, x: width, width: 1 });
  };

  const slice = sharesThread ? Math.ceil(SLICE_PIXELS / width) : height;
  for (let top = 0; top < height; top += slice) {
    if (top > 0) await pause(0);
    const rows = Math.min(slice, height - top);
    drawRows(top, rows, rows * by.y);
    // A canvas only notes what to draw, until it is read.
    half.getImageData(0, 0, 1, 1);
  }
  if (oddY) drawRows(height, 1, 1);
  return half.canvas.transferToImageBitmap();
}
