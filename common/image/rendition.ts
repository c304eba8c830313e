// Which downscaled copies of an image are worth storing.
import { area, coversAmply, type Size, scaled } from './fit.js';

/** Lengths of the long side. They double, so a layout that resizes makes few renditions. */
const STEPS = [240, 480, 960, 1920];
/** Below either of these, decoding the original again costs too little to spend storage on. */
const MIN_SAVING = 4;
const MIN_PIXELS = 2 ** 19;
/** No file of up to so many pixels is worth shrinking, and every file of more than so many is. */
const FEW_PIXELS = 2 ** 16;
const MANY_PIXELS = 1.5e6;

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

/** Whether a file will do as it is, where no exact size was asked for. */
export function isCloseEnough(file: Size, target: Size): boolean {
  return area(file) <= Math.min(MANY_PIXELS, Math.max(FEW_PIXELS, MIN_SAVING * area(target)));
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
