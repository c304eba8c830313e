// Bytes to smaller bytes: what a sized URL asks for. It runs on a page's thread, or in the worker.
import { encode, type Traits } from './encode.js';
import { type Box, covers, fitSize, isSameSize, type Size } from './fit.js';
import { type EncodedImage, type RasterTask, raster } from './raster.js';
import { reductionFor } from './reduction.js';
import { stepSize } from './rendition.js';

export interface ShrinkTask extends Omit<EncodedImage, 'reduction'> {
  /** A JPEG's, as in its EXIF. */
  orientation?: number;
  traits: Traits;
  box: Box;
  /** The size at which the original is laid out, if that may differ from the size of these bytes. */
  natural?: Size;
  /** A rendition has little that its decoder could skip, and would lose what shows. */
  isRendition: boolean;
  /** When to make a larger rendition too, from which other sizes can be made. */
  step: 'never' | 'if-costly' | 'always';
  /** The original's length, which renditions should not exceed. */
  wantedBytes: number;
}

export interface File {
  size: Size;
  bytes: ArrayBuffer;
}

export interface Shrunk {
  natural: Size;
  /** At exactly the size that fits the box. */
  file: File;
  step?: File;
}

/** The size that a box asks for, if shrinking the `encoded` pixels is the way to get it. */
export function targetSize(encoded: Size, box: Box, natural = encoded): Size | undefined {
  const target = fitSize(natural, { ...box, upscale: false });
  const isSmaller = covers(encoded, target) && !isSameSize(encoded, target);
  return isSmaller && !isSameSize(natural, target) ? target : undefined;
}

/** Gives `null` if the bytes are small enough as they are. */
export async function shrink(task: ShrinkTask, sharesThread = false): Promise<Shrunk | null> {
  const { bytes, type, size } = task;
  if (size) return shrinkFrom(undefined, size, task, sharesThread);
  // Where the header leaves the size open, it takes a decode to tell.
  const whole = await createImageBitmap(new Blob([bytes], { type }));
  try {
    return await shrinkFrom(
      whole,
      { width: whole.width, height: whole.height },
      task,
      sharesThread,
    );
  } finally {
    whole.close();
  }
}

async function shrinkFrom(
  decoded: ImageBitmap | undefined,
  encoded: Size,
  task: ShrinkTask,
  sharesThread: boolean,
): Promise<Shrunk | null> {
  const { bytes, type, traits, natural = encoded } = task;
  const target = targetSize(encoded, task.box, natural);
  if (!target) return null;
  const wanted =
    task.step === 'never' ? undefined : stepSize(natural, target, task.step === 'always');
  const step = wanted && targetSize(encoded, { ...wanted, fit: 'exact' }, natural);
  const sizes: RasterTask['sizes'] = step ? [step, target] : [target];
  const reduction = task.isRendition ? undefined : reductionFor(task, sizes);
  const source = decoded ?? { bytes, type, size: encoded, reduction };

  const bitmaps = await raster({ source, sizes, colorSpace: traits.colorSpace, sharesThread });
  try {
    const files: File[] = [];
    for (const bitmap of bitmaps) {
      const blob = await encode(bitmap, traits, task.wantedBytes / bitmaps.length);
      files.push({
        size: { width: bitmap.width, height: bitmap.height },
        bytes: await blob.arrayBuffer(),
      });
    }
    return { natural, file: files.pop() as File, step: files.pop() };
  } finally {
    for (const bitmap of bitmaps) bitmap.close();
  }
}
