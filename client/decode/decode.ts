import { AMPLE, area, type Box, fitSize, type Size, scaled } from '../../common/fit.js';
import { SVG } from '../../common/format/svg.js';
import { Queue, type Turn } from '../../common/queue.js';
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
import { type Reduction, raster } from './raster.js';
import { isTile, type RenditionPolicy, renditionSize } from './rendition.js';
import { rasterOffThread } from './thread.js';

export interface Decoded {
  bitmap: ImageBitmap;
  natural: Size;
  type: string;
  animated: boolean;
}

export interface Context extends Guard, Turn {
  /** Set if the bytes are a rendition: the size of the original. */
  natural?: Size;
  rendition?: RenditionPolicy;
}

/** Resizing more pixels than this would make the main thread miss frames. */
const HEAVY_PIXELS = 1.5e6;

// The limits are in pixels, and for the whole page. Thumbnails do not wait behind photographs.
const small = new Queue(4e6);
const large = new Queue(32e6);

/** Turns bytes into a bitmap for a box, and maybe more to store as renditions. */
export async function decode(
  bytes: ArrayBuffer,
  box: Box,
  context: Context,
): Promise<Decoded & { renditions: ImageBitmap[] }> {
  const format = formatOf(bytes, context.url);
  const { type } = format;
  checkPixels(format.pixels, context);
  try {
    if (type === SVG)
      return { ...(await drawSvg(new Blob([bytes], { type }), box, context)), renditions: [] };
    const encoded = format.size ?? (await measure(new Blob([bytes], { type })));
    const natural = context.natural ?? encoded;
    const target = fitSize(natural, box);
    checkPixels(Math.max(area(natural), area(target)), context);

    const animated = await isAnimated(format, bytes);
    // With or without a rendition the way is the same, so every visit shows the same picture.
    const step =
      animated || context.natural
        ? undefined
        : renditionSize(natural, target, context.rendition === 'always');
    const tile = context.rendition === 'if-costly' && isTile(target) ? [target] : [];
    const sizes = [...(step ? [step, ...tile] : []), target];
    const reduced =
      type === 'image/jpeg' && !context.natural
        ? reduction(encoded, step ?? scaled(target, AMPLE), format.orientation)
        : undefined;
    const resizes = sizes.some((size) => area(size) !== area(encoded));
    const heavy = resizes && Math.max(area(reduced ?? encoded), area(target)) > HEAVY_PIXELS;

    const cost = Math.max(area(encoded), area(target));
    const bitmaps = await (cost > HEAVY_PIXELS ? large : small).run({ ...context, cost }, () =>
      (heavy ? rasterOffThread : raster)({ source: bytes, type, reduced, sizes }),
    );
    const bitmap = bitmaps.pop() as ImageBitmap;
    if (!context.rendition) for (const unwanted of bitmaps.splice(0)) unwanted.close();
    return { bitmap, natural, type, animated, renditions: bitmaps };
  } catch (error) {
    throw decodeError(error, type, context.url);
  }
}

/** JPEG shrinks in eighths as it decodes. */
function reduction(encoded: Size, needed: Size, orientation = 1): Reduction | undefined {
  const factor =
    Math.ceil(8 * Math.max(needed.width / encoded.width, needed.height / encoded.height)) / 8;
  if (factor >= 1 || !globalThis.ImageDecoder) return undefined;
  const [width, height] = [encoded.width * factor, encoded.height * factor];
  // The last row and column are partial. Orientation may turn them to the left or the top.
  const x = [2, 3, 6, 7].includes(orientation) ? Math.ceil(width) - width : 0;
  const y = [3, 4, 7, 8].includes(orientation) ? Math.ceil(height) - height : 0;
  return { x, y, width, height };
}

/** `createImageBitmap` rejects SVG, and would not draw it at the new size if it did not. */
async function drawSvg(blob: Blob, box: Box, guard: Guard): Promise<Decoded> {
  const image = await imageElement(blob);
  const natural = sizeOf(image);
  const size = fitSize(natural, { ...box, upscale: true });
  checkPixels(area(size), guard);
  const canvas = new OffscreenCanvas(size.width, size.height);
  canvas.getContext('2d')?.drawImage(image, 0, 0, size.width, size.height);
  return { bitmap: canvas.transferToImageBitmap(), natural, type: SVG, animated: false };
}
