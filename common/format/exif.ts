// EXIF, which is a TIFF directory inside another file. Engines read unusual EXIF in different ways,
// so this also says whether it is the plain kind that they all agree on.
import type { Size } from '../image/fit.js';
import { type Reader, unlessShort } from './reader.js';
import { inOwnByteOrder } from './tiff.js';

export interface Exif {
  /** If not, only a decoder can tell which way up the picture is. */
  isPlain: boolean;
  /** From 1 to 8. */
  orientation?: number;
  density?: Density;
}

/** Pixels per inch, and the size that the file claims with them. */
interface Density extends Size {
  x: number;
  y: number;
}

interface Field {
  type: number;
  count: number;
  /** Where its value lies, or the offset of its value. */
  at: number;
}

export const TAG = {
  orientation: 0x112,
  xResolution: 0x11a,
  yResolution: 0x11b,
  resolutionUnit: 0x128,
  exifDirectory: 0x8769,
  pixelX: 0xa002,
  pixelY: 0xa003,
};
export const TYPE = { short: 3, long: 4, rational: 5 };
export const INCH = 2;
/** The density at which a pixel is a CSS pixel. */
export const PLAIN_DENSITY = 72;
export const TIFF_VERSION = 42;

const HEADER = { version: 2, directory: 4 };
const ENTRY = { tag: 0, type: 2, count: 4, value: 8, length: 12 };
const COUNT_LENGTH = 2;
/** Some encoders keep JPEG's label in front of the EXIF of a PNG or a WebP. */
const JPEG_LABEL = 'Exif\0\0';
/** The orientations that turn a picture by a quarter, mirrored or not. */
const QUARTER_TURNS = new Set([5, 6, 7, 8]);

/** Broken EXIF does not make a broken image, so this never throws. */
export function readExif(data: Reader): Exif {
  const hasLabel = data.text(0, JPEG_LABEL.length) === JPEG_LABEL;
  const exif = inOwnByteOrder(hasLabel ? data.part(JPEG_LABEL.length) : data);
  const read = (): Exif => {
    const fields = directoryAt(exif, exif.uint32(HEADER.directory));
    const inner = fields.get(TAG.exifDirectory)?.[0];
    const innerFields = inner ? directoryAt(exif, exif.uint32(inner.at)) : new Map();
    const [field, ...repeats] = fields.get(TAG.orientation) ?? [];
    const orientation = field && exif.uint16(field.at);
    const isPlain =
      /^(II|MM)$/.test(exif.text(0, HEADER.version)) &&
      exif.uint16(HEADER.version) === TIFF_VERSION &&
      repeats.length === 0 &&
      !innerFields.has(TAG.orientation) &&
      (!field || (field.type === TYPE.short && field.count === 1));
    const density = unlessShort(() => densityIn(exif, new Map([...fields, ...innerFields])));
    return { isPlain, orientation: isPlain ? orientation : undefined, density };
  };
  return unlessShort(read) ?? { isPlain: false };
}

export function swapsSides(orientation: number | undefined): boolean {
  return orientation !== undefined && QUARTER_TURNS.has(orientation);
}

/** For a format whose EXIF only some engines heed. */
export function mayChangeSize(data: Reader): boolean {
  const { isPlain, orientation } = readExif(data);
  return !isPlain || swapsSides(orientation);
}

/** HTML lays a picture out at the size that it claims, if its density accounts for the difference. */
export function layoutSizeOf(pixels: Size, { x, y, width, height }: Density): Size | undefined {
  const isAccountedFor =
    Math.round((pixels.width * PLAIN_DENSITY) / x) === width &&
    Math.round((pixels.height * PLAIN_DENSITY) / y) === height;
  const differs = width !== pixels.width || height !== pixels.height;
  return isAccountedFor && differs && width * height > 0 ? { width, height } : undefined;
}

function directoryAt(exif: Reader, start: number): Map<number, Field[]> {
  const fields = new Map<number, Field[]>();
  for (let i = 0; i < exif.uint16(start); i++) {
    const entry = start + COUNT_LENGTH + i * ENTRY.length;
    const tag = exif.uint16(entry + ENTRY.tag);
    const type = exif.uint16(entry + ENTRY.type);
    const field = { type, count: exif.uint32(entry + ENTRY.count), at: entry + ENTRY.value };
    // Two are enough to tell that it is repeated.
    fields.set(tag, [...(fields.get(tag)?.slice(0, 1) ?? []), field]);
  }
  return fields;
}

function densityIn(exif: Reader, fields: Map<number, Field[]>): Density | undefined {
  const number = (tag: number): number => {
    const [field] = fields.get(tag) ?? [];
    if (field?.type === TYPE.short) return exif.uint16(field.at);
    if (field?.type === TYPE.long) return exif.uint32(field.at);
    if (field?.type !== TYPE.rational) return Number.NaN;
    const fraction = exif.uint32(field.at);
    return exif.uint32(fraction) / exif.uint32(fraction + 4);
  };
  if (number(TAG.resolutionUnit) !== INCH) return undefined;
  const [x, y] = [number(TAG.xResolution), number(TAG.yResolution)];
  return { x, y, width: number(TAG.pixelX), height: number(TAG.pixelY) };
}
