export interface Size {
  width: number;
  height: number;
}

export type Fit = 'contain' | 'cover' | 'balance' | 'exact';

export const FITS: readonly Fit[] = ['contain', 'cover', 'balance', 'exact'];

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

/** Resizing twice blurs, unless the first leaves room to spare. With this much it does not show. */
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
  const [x, y] = factors(across ?? down ?? 1, down ?? across ?? 1, box.fit);
  const most = box.upscale ? Infinity : 1;
  const size = scaled(natural, Math.min(x, most), Math.min(y, most));
  return capped(size, Math.max(1, Math.floor((box.maxDecodedBytes ?? Infinity) / BYTES_PER_PIXEL)));
}

function factors(x: number, y: number, fit: Fit = 'contain'): [number, number] {
  if (fit === 'exact') return [x, y];
  const [less, more] = x < y ? [x, y] : [y, x];
  const balanced = more / less > MAX_BALANCED_SKEW ? more : Math.sqrt(x * y);
  const factor = { contain: less, cover: more, balance: balanced }[fit];
  return [factor, factor];
}

function capped(size: Size, pixels: number): Size {
  if (area(size) <= pixels) return size;
  const factor = Math.sqrt(pixels / area(size));
  // A sliver's short side stops at one pixel, and then the long side must give way.
  const side = (length: number): number => Math.min(pixels, Math.floor(length * factor) || 1);
  return { width: side(size.width), height: side(size.height) };
}
