import type { Size } from '../image/fit.js';

/** What a file's structure says about its picture, with no pixel decoded. */
export interface Facts {
  /** How many pixels a decoder would allocate. Left out where only a decoder can tell. */
  pixels?: number;
  /** The upright size. Left out where engines differ, or only a decoder can tell. */
  size?: Size;
  /** Set if its EXIF gives it a density, with which some engines lay it out at this other size. */
  layoutSize?: Size;
  /** A JPEG's EXIF orientation, from 1 to 8. */
  orientation?: number;
  animated?: boolean;
  /** Whether it may hold colours that sRGB lacks. */
  wideGamut?: boolean;
  /** Whether it is compressed with loss and has no transparency, as photographs are. */
  photographic?: boolean;
  /**
   * Set if the file lacks only its end marker: the bytes of that marker. Some cameras and encoders
   * never write one, but a download that was cut can look just the same.
   */
  missingEnd?: Uint8Array;
}

export interface Header extends Facts {
  /** The media type, going by the bytes. */
  type: string;
  /** Whether the file ends as its format says that it should. */
  complete: boolean;
}

/** Whether the file's own structure proves that a part of it is missing. */
export function isTruncated({ complete, missingEnd }: Header): boolean {
  return !complete && !missingEnd;
}

/** `<img>` does without an end marker, but `createImageBitmap` and `ImageDecoder` may not. */
export function withEndMarker(bytes: ArrayBuffer, { missingEnd }: Header): ArrayBuffer {
  if (!missingEnd) return bytes;
  const whole = new Uint8Array(bytes.byteLength + missingEnd.length);
  whole.set(new Uint8Array(bytes));
  whole.set(missingEnd, bytes.byteLength);
  return whole.buffer;
}

/** The facts that follow from a stated width and height. */
export function dimensions(width: number, height: number): Pick<Facts, 'pixels' | 'size'> {
  const pixels = width * height;
  return { pixels, size: pixels > 0 ? { width, height } : undefined };
}
