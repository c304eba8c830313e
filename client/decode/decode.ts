// From a file to a bitmap of just the size that is asked for. The file mostly has that size already,
// unless it could not be shrunk or was not worth it.
import { notAnImage } from '../../common/errors.js';
import { type Header, withEndMarker } from '../../common/format/header.js';
import { wholeHeader } from '../../common/format/sniff.js';
import { SVG } from '../../common/format/svg.js';
import { withinPixelBudget } from '../../common/image/budget.js';
import { area, fitSize } from '../../common/image/fit.js';
import { raster } from '../../common/image/raster.js';
import { checkPixels, decodeError, type ImageFile } from '../bytes/file.js';
import type { LoadCall } from '../context.js';
import type { Decoded, Decoder } from '../memory/image.js';
import { sizeOf } from '../page/hidden-images.js';
import { imageElement, isAnimated, measure } from './info.js';

export const bitmapDecoder: Decoder<ImageBitmap> = {
  name: 'bitmap',
  async decode(file, call) {
    const { url } = call.request;
    const header = wholeHeader(file.bytes, url);
    // Every rendition is written with an end marker, so one that has none was damaged on disk.
    if (file.natural && !header.complete) throw notAnImage(url);
    checkPixels(header.pixels, call);
    try {
      return await (header.type === SVG ? drawSvg(file, call) : decodePixels(file, header, call));
    } catch (error) {
      throw decodeError(error, header.type, url);
    }
  },
};

async function decodePixels(
  file: ImageFile,
  header: Header,
  call: LoadCall,
): Promise<Decoded<ImageBitmap>> {
  const { type, size, layoutSize, wideGamut } = header;
  const bytes = withEndMarker(file.bytes, header);
  const laidOutAt = (!layoutSize && size) || (await measure(new Blob([bytes], { type })));
  const natural = file.natural ?? laidOutAt;
  const wanted = fitSize(natural, call.request.box ?? {});
  // Enlarging a small copy that only stands in would add nothing.
  const isTooSmall = file.substitute && file.natural && area(laidOutAt) < area(wanted);
  const target = isTooSmall ? laidOutAt : wanted;
  checkPixels(Math.max(area(natural), area(target)), call);

  const animated = await isAnimated(header, bytes);
  const colorSpace = wideGamut ? 'display-p3' : 'srgb';
  const [pixels] = await withinPixelBudget(
    Math.max(area(size ?? laidOutAt), area(target)),
    call,
    () => raster({ source: { bytes, type, size }, sizes: [target], colorSpace }),
  );
  return { pixels: pixels as ImageBitmap, natural, animated };
}

/** `createImageBitmap` rejects SVG, so it is drawn from an `<img>`, which is sharp at any size. */
async function drawSvg({ bytes }: ImageFile, call: LoadCall): Promise<Decoded<ImageBitmap>> {
  const image = await imageElement(new Blob([bytes], { type: SVG }));
  const natural = sizeOf(image);
  const size = fitSize(natural, { ...call.request.box, upscale: true });
  checkPixels(area(size), call);
  const canvas = new OffscreenCanvas(size.width, size.height);
  canvas.getContext('2d')?.drawImage(image, 0, 0, size.width, size.height);
  return { pixels: canvas.transferToImageBitmap(), natural };
}
