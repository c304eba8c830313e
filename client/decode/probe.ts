import { ImageCacheError, notAnImage } from '../../common/errors.js';
import { area, type Size } from '../../common/fit.js';
import { SVG } from '../../common/format/svg.js';
import { type Header, inspect } from './header.js';

export interface ImageInfo {
  /** The upright size, as `<img>` gives it. */
  width: number;
  height: number;
  /** The media type, going by the bytes. */
  type: string;
  animated: boolean;
}

export interface Guard {
  url: string | undefined;
  maxPixels: number;
}

export function formatOf(bytes: ArrayBuffer, url: string | undefined): Header {
  const format = inspect(new Uint8Array(bytes));
  if (!format?.complete) throw notAnImage(url);
  return format;
}

export function checkPixels(pixels: number | undefined, { url, maxPixels }: Guard): void {
  if (!pixels || pixels <= maxPixels) return;
  const message = `${pixels} pixels are over maxPixels (${maxPixels}). Use a smaller image.`;
  throw new ImageCacheError('too-large', message, { url });
}

export function decodeError(
  cause: unknown,
  type: string,
  url: string | undefined,
): ImageCacheError {
  if (cause instanceof ImageCacheError) return cause;
  const message = `This browser cannot decode this ${type}. Serve another format.`;
  return new ImageCacheError('decode', message, { url, cause });
}

/** A `blob:` URL would let an SVG's script run in the app's origin, if it were opened in a tab. */
export async function urlFor(blob: Blob): Promise<string> {
  if (blob.type !== SVG) return URL.createObjectURL(blob);
  const reader = new FileReader();
  await new Promise((onloadend) => Object.assign(reader, { onloadend }).readAsDataURL(blob));
  return reader.result as string;
}

/** An `<img>` that is not shown reads the header and decodes no pixels. */
export async function imageAt(src: string): Promise<HTMLImageElement> {
  const image = new Image();
  await new Promise((onload, onerror) => Object.assign(image, { alt: '', onload, onerror, src }));
  return image;
}

export async function imageElement(blob: Blob): Promise<HTMLImageElement> {
  const src = await urlFor(blob);
  try {
    return await imageAt(src);
  } finally {
    URL.revokeObjectURL(src);
  }
}

export function sizeOf({ naturalWidth, naturalHeight }: HTMLImageElement): Size {
  // CSS's default size, for an SVG that states none.
  return { width: naturalWidth || 300, height: naturalHeight || 150 };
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
  // The flag lies deep in a JPEG XL's bit stream.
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

export async function probe(bytes: ArrayBuffer, guard: Guard): Promise<ImageInfo> {
  const format = formatOf(bytes, guard.url);
  const { type } = format;
  checkPixels(format.pixels, guard);
  try {
    const size = await measure(new Blob([bytes], { type }));
    if (type !== SVG) checkPixels(area(size), guard);
    return { ...size, type, animated: await isAnimated(format, bytes) };
  } catch (error) {
    throw decodeError(error, type, guard.url);
  }
}
