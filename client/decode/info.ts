import { type Header, withEndMarker } from '../../common/format/header.js';
import { wholeHeader } from '../../common/format/sniff.js';
import { SVG } from '../../common/format/svg.js';
import { area, type Size } from '../../common/image/fit.js';
import { checkPixels, decodeError, readOriginal } from '../bytes/file.js';
import type { LoadCall } from '../context.js';
import { imageAt, sizeOf, urlFor } from '../page/hidden-images.js';

export interface ImageInfo {
  /** The upright size, as `<img>` gives it. */
  width: number;
  height: number;
  /** The media type, going by the bytes. */
  type: string;
  animated: boolean;
}

export async function imageElement(blob: Blob): Promise<HTMLImageElement> {
  const src = await urlFor(blob);
  try {
    return await imageAt(src);
  } finally {
    URL.revokeObjectURL(src);
  }
}

/** The size as this browser sees it, with orientation and cropping applied. */
export async function measure(blob: Blob): Promise<Size> {
  try {
    return sizeOf(await imageElement(blob));
  } catch {
    // A Content Security Policy may forbid the `<img>`, and a worker has none.
    const bitmap = await createImageBitmap(blob);
    const size = { width: bitmap.width, height: bitmap.height };
    bitmap.close();
    return size;
  }
}

export async function isAnimated({ type, animated }: Header, data: ArrayBuffer): Promise<boolean> {
  // Only a decoder can tell for JPEG XL, whose flag lies deep in its bit stream.
  if (type !== 'image/jxl' || !globalThis.ImageDecoder) return !!animated;
  const decoder = new ImageDecoder({ type, data });
  try {
    await decoder.tracks.ready;
    return !!decoder.tracks.selectedTrack?.animated;
  } catch {
    return false;
  } finally {
    decoder.close();
  }
}

export async function probe(call: LoadCall): Promise<ImageInfo> {
  const { bytes } = await readOriginal(call);
  const header = wholeHeader(bytes, call.request.url);
  const { type } = header;
  checkPixels(header.pixels, call);
  try {
    const size = await measure(new Blob([withEndMarker(bytes, header)], { type }));
    if (type !== SVG) checkPixels(area(size), call);
    return { ...size, type, animated: await isAnimated(header, bytes) };
  } catch (error) {
    throw decodeError(error, type, call.request.url);
  }
}
