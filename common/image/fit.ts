export interface Size {
  width: number;
  height: number;
}

export type Fit = 'contain' | 'cover' | 'balance' | 'exact';

/** The room that an image will be shown in, in device pixels. */
export interface Box extends Partial<Size> {
  fit?: Fit;
  upscale?: boolean;
  maxDecodedBytes?: number;
}

export const BYTES_PER_PIXEL = 4;

/** Past this difference of ratios, `balance` would leave one side of the box too blurry. */
const MAX_BALANCED_SKEW = 4;

export function area({ width, height }: Size): number {
  return width * height;
}

export function isSameSize(size: Size, other: Size): boolean {
  return size.width === other.width && size.height === other.height;
}

export function covers(size: Size, other: Size): boolean {
  return size.width >= other.width && size.height >= other.height;
}

/** Resizing twice blurs. It does not show if the first result is this many times the second. */
export const AMPLE = 1.5;

export function coversAmply(size: Size, other: Size): boolean {
  return covers(size, scaled(other, AMPLE));
}

export function scaled({ width, height }: Size, x: number, y = x): Size {
  return { width: Math.max(1, Math.round(width * x)), height: Math.max(1, Math.round(height * y)) };
}

/** The size of the bitmap that an image needs for a box. */
export function fitSize(natural: Size, box: Box): Size {
  const across = box.width && box.width / natural.width;
  const down = box.height && box.height / natural.height;
  // A side that the box leaves open follows the other one.
  const [x, y] = scaleFactors(across ?? down ?? 1, down ?? across ?? 1, box.fit);
  const maxFactor = box.upscale ? Infinity : 1;
  const size = scaled(natural, Math.min(x, maxFactor), Math.min(y, maxFactor));
  const maxPixels = Math.floor((box.maxDecodedBytes ?? Infinity) / BYTES_PER_PIXEL);
  return capped(size, Math.max(1, maxPixels));
}

/** `x` and `y` are the factors at which each side would meet the box. */
function scaleFactors(x: number, y: number, fit: Fit = 'contain'): [x: number, y: number] {
  if (fit === 'exact') return [x, y];
  const contain = Math.min(x, y);
  const cover = Math.max(x, y);
  const balance = cover / contain > MAX_BALANCED_SKEW ? cover : Math.sqrt(x * y);
  const factor = { contain, cover, balance }[fit];
  return [factor, factor];
}

function capped(size: Size, maxPixels: number): Size {
  if (area(size) <= maxPixels) return size;
  const factor = Math.sqrt(maxPixels / area(size));
  // A sliver's short side stops at one pixel, and then the long side must give way.
  const shrink = (side: number): number =>
    Math.min(maxPixels, Math.max(1, Math.floor(side * factor)));
  return { width: shrink(size.width), height: shrink(size.height) };
}
