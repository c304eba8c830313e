// Which downscaled copies of an image are worth storing. The page and the worker use the same rules,
// so that each can use what the other has stored.
import { area, coversAmply, type Size, scaled } from './fit.js';

/** Lengths of the long side. They double, so a layout that resizes makes few renditions. */
const STEPS = [240, 480, 960, 1920];
/** Below either of these, decoding the original again costs too little to spend storage on. */
const MIN_SAVING = 4;
const MIN_PIXELS = 2 ** 19;
/** A tile's long side is shorter than this. */
const TILE_LIMIT = 480;

/**
 * The size to shrink to on the way to `target`, from which later sizes can be made as well. Unless
 * `always` is set, there is none where decoding the original again costs little.
 */
export function stepSize(natural: Size, target: Size, always: boolean): Size | undefined {
  const longSide = Math.max(natural.width, natural.height);
  const steps = STEPS.filter((step) => step < longSide).map((step) =>
    scaled(natural, step / longSide),
  );
  const size = steps.find((step) => coversAmply(step, target)) ?? natural;
  const isCostly = area(natural) >= Math.max(MIN_PIXELS, MIN_SAVING * area(size));
  return always || isCostly ? size : undefined;
}

/** Whether it is small enough to come by the dozen, as in a grid. */
export function isTile({ width, height }: Size): boolean {
  return Math.max(width, height) < TILE_LIMIT;
}

/**
 * Those of some renditions that are worth their room, most wanted first. Together they weigh less
 * than their original, or they would push real images out.
 */
export function worthKeeping<File extends { bytes: ArrayBuffer }>(
  files: File[],
  originalLength: number,
): File[] {
  let room = originalLength;
  return files.filter(({ bytes }) => {
    const fits = bytes.byteLength < room;
    if (fits) room -= bytes.byteLength;
    return fits;
  });
}
