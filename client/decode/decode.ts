import type { Turn } from '../../common/async/queue.js';
import { notAnImage } from '../../common/errors.js';
import { type Header, withEndMarker } from '../../common/format/header.js';
import { SVG } from '../../common/format/svg.js';
import { decodedPixels, HEAVY_PIXELS, withinPixelBudget } from '../../common/image/budget.js';
import { traitsOf } from '../../common/image/files.js';
import {
  AMPLE,
  area,
  type Box,
  covers,
  fitSize,
  type Size,
  scaled,
} from '../../common/image/fit.js';
import { type RasterTask, raster } from '../../common/image/raster.js';
import { reductionFor } from '../../common/image/reduction.js';
import { isTile, stepSize } from '../../common/image/rendition.js';
import { rasterOnThread } from '../threads/threads.js';
import { Pixels } from './pixels.js';
import {
  checkPixels,
  decodeError,
  formatOf,
  type Guard,
  imageElement,
  isAnimated,
  measure,
  sizeOf,
} from './probe.js';
import type { Rendition, RenditionPolicy } from './rendition.js';

export interface Decoded {
  pixels: Pixels;
  natural: Size;
  type: string;
  animated: boolean;
}

export interface Context extends Guard, Turn {
  /** Set if the bytes are a rendition: the size of the original. */
  natural?: Size;
  originalType?: string;
  rendition?: RenditionPolicy;
  /** The pixels are for an `<img>`, which decodes a file by itself. */
  prefersFile?: boolean;
}

type WithRenditions = Decoded & { renditions: Rendition[] };

/** Turns bytes into pixels for a box, and maybe bitmaps to store as renditions. */
export async function decode(
  bytes: ArrayBuffer,
  box: Box,
  context: Context,
): Promise<WithRenditions> {
  const header = formatOf(bytes, context.url);
  // Every rendition is written with an end marker, so one that has none was damaged on disk.
  if (context.natural && !header.complete) throw notAnImage(context.url);
  checkPixels(header.pixels, context);
  try {
    return header.type === SVG
      ? await drawSvg(bytes, box, context)
      : await decodePixels(withEndMarker(bytes, header), header, box, context);
  } catch (error) {
    throw decodeError(error, header.type, context.url);
  }
}

async function decodePixels(
  bytes: ArrayBuffer,
  header: Header,
  box: Box,
  context: Context,
): Promise<WithRenditions> {
  const { type } = header;
  const laidOutAt =
    (!header.layoutSize && header.size) || (await measure(new Blob([bytes], { type })));
  const encoded = header.size ?? laidOutAt;
  const natural = context.natural ?? laidOutAt;
  const target = fitSize(natural, box);
  checkPixels(Math.max(area(natural), area(target)), context);

  const animated = await isAnimated(header, bytes);
  const traits = traitsOf(header, bytes.byteLength, context.originalType);
  const fitsAsItIs = covers(laidOutAt, target) && covers(scaled(target, AMPLE), laidOutAt);
  if (context.prefersFile && fitsAsItIs && !animated && context.rendition !== 'always') {
    // A Content Security Policy may forbid it. If the file is at fault, the decode below says how.
    const pixels = await Pixels.ofFile(new Blob([bytes], { type }), target, traits).catch(() => {});
    if (pixels) return { pixels, natural, type, animated, renditions: [] };
  }

  const isOriginal = !context.natural;
  // The step is taken whether or not it will be stored, so every visit shows the same picture.
  const step =
    isOriginal && !animated ? stepSize(natural, target, context.rendition === 'always') : undefined;
  const sizes = sizesToMake(step, target, context.rendition);
  const reduction = isOriginal ? reductionFor(header, sizes) : undefined;
  const source = { bytes, type, size: header.size, reduction };
  const task = { source, sizes, colorSpace: traits.colorSpace };

  const resizes = sizes.some((size) => area(size) !== area(encoded));
  const isHeavy = resizes && Math.max(area(encoded), area(target)) > HEAVY_PIXELS;
  const bitmaps = await withinPixelBudget(
    Math.max(decodedPixels(area(encoded), reduction), area(target)),
    context,
    // If the image itself is at fault, this thread gives the error that says so.
    async () => (isHeavy && (await rasterOnThread(task))) || raster(task),
  );

  const pixels = Pixels.ofBitmap(bitmaps.pop() as ImageBitmap, traits);
  const renditions: Rendition[] = [];
  for (const each of bitmaps) {
    if (context.rendition) renditions.push({ bitmap: each, traits });
    else each.close();
  }
  return { pixels, natural, type, animated, renditions };
}

/** The renditions' sizes, and last the target. */
function sizesToMake(
  step: Size | undefined,
  target: Size,
  policy: RenditionPolicy | undefined,
): RasterTask['sizes'] {
  if (!step) return [target];
  // Resizing dozens of tiles from their steps would take as long as all the rest of a visit, so a
  // tile is stored at its own size too.
  return policy === 'if-costly' && isTile(target) ? [step, target, target] : [step, target];
}

/** `createImageBitmap` rejects SVG, so it is drawn from an `<img>`, which is sharp at any size. */
async function drawSvg(bytes: ArrayBuffer, box: Box, guard: Guard): Promise<WithRenditions> {
  const image = await imageElement(new Blob([bytes], { type: SVG }));
  const natural = sizeOf(image);
  const size = fitSize(natural, { ...box, upscale: true });
  checkPixels(area(size), guard);
  const canvas = new OffscreenCanvas(size.width, size.height);
  canvas.getContext('2d')?.drawImage(image, 0, 0, size.width, size.height);
  const traits = { colorSpace: 'srgb', photograph: 'no' } as const;
  const pixels = Pixels.ofBitmap(canvas.transferToImageBitmap(), traits);
  return { pixels, natural, type: SVG, animated: false, renditions: [] };
}
