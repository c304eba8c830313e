import { ImageCacheError, notAnImage } from '../../common/errors.js';
import { type Header, isTruncated, withEndMarker } from '../../common/format/header.js';
import { sniff } from '../../common/format/sniff.js';
import { SVG } from '../../common/format/svg.js';
import { area, type Size } from '../../common/image/fit.js';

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

/** CSS's default size, for an SVG that states none. */
const DEFAULT_SIZE: Size = { width: 300, height: 150 };

/** A missing end marker is no fault here: a download with none was judged when it came. */
export function formatOf(bytes: ArrayBuffer, url: string | undefined): Header {
  const header = sniff(new Uint8Array(bytes));
  if (!header || isTruncated(header)) throw notAnImage(url);
  return header;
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
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve(String(reader.result));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/** An `<img>` that is not shown reads the header and decodes no pixels. */
export function imageAt(src: string): Promise<HTMLImageElement> {
  return new Promise((resolve, reject) => {
    const image = new Image();
    image.alt = '';
    image.onload = () => resolve(image);
    image.onerror = reject;
    image.src = src;
  });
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
  return {
    width: naturalWidth || DEFAULT_SIZE.width,
    height: naturalHeight || DEFAULT_SIZE.height,
  };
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

export async function probe(bytes: ArrayBuffer, guard: Guard): Promise<ImageInfo> {
  const header = formatOf(bytes, guard.url);
  const { type } = header;
  checkPixels(header.pixels, guard);
  try {
    const size = await measure(new Blob([withEndMarker(bytes, header)], { type }));
    if (type !== SVG) checkPixels(area(size), guard);
    return { ...size, type, animated: await isAnimated(header, bytes) };
  } catch (error) {
    throw decodeError(error, type, guard.url);
  }
}
