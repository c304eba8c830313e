// A small JPEG can be laid out at a larger size, if its EXIF gives it a low density. That is how a
// copy takes the place of an image whose markup says nothing of sizes.
import { INCH, PLAIN_DENSITY, TAG, TIFF_VERSION, TYPE } from '../../common/format/exif.js';
import type { Size } from '../../common/image/fit.js';

const START_OF_IMAGE_LENGTH = 2;
const APP1 = 0xffe1;
const BIG_ENDIAN = 0x4d4d;
/** Where the parts of the EXIF that is written here begin. */
const AT = { directory: 8, xResolution: 62, yResolution: 70, exifDirectory: 78 };

/** The same JPEG, which is to have no EXIF yet, claiming another size. */
export function laidOutAt(jpeg: ArrayBuffer, pixels: Size, size: Size): ArrayBuffer {
  const short = (value: number): number[] => [value >>> 8, value];
  const long = (value: number): number[] => [...short(value >>> 16), ...short(value)];
  const field = (tag: number, type: number, value: number[]): number[] => [
    ...short(tag),
    ...short(type),
    ...long(1),
    ...value,
  ];
  const directory = (...fields: number[][]): number[] => [
    ...short(fields.length),
    ...fields.flat(),
    ...long(0),
  ];
  const exif = [
    ...new TextEncoder().encode('Exif\0\0'),
    ...short(BIG_ENDIAN),
    ...short(TIFF_VERSION),
    ...long(AT.directory),
    ...directory(
      field(TAG.xResolution, TYPE.rational, long(AT.xResolution)),
      field(TAG.yResolution, TYPE.rational, long(AT.yResolution)),
      field(TAG.resolutionUnit, TYPE.short, [...short(INCH), ...short(0)]),
      field(TAG.exifDirectory, TYPE.long, long(AT.exifDirectory)),
    ),
    ...[PLAIN_DENSITY * pixels.width, size.width].flatMap(long),
    ...[PLAIN_DENSITY * pixels.height, size.height].flatMap(long),
    ...directory(
      field(TAG.pixelX, TYPE.long, long(size.width)),
      field(TAG.pixelY, TYPE.long, long(size.height)),
    ),
  ];
  // A segment's length counts its own two bytes.
  const segment = [...short(APP1), ...short(exif.length + 2), ...exif];

  const bytes = new Uint8Array(jpeg);
  const result = new Uint8Array(bytes.length + segment.length);
  result.set(bytes.subarray(0, START_OF_IMAGE_LENGTH));
  result.set(segment, START_OF_IMAGE_LENGTH);
  result.set(bytes.subarray(START_OF_IMAGE_LENGTH), START_OF_IMAGE_LENGTH + segment.length);
  return result.buffer;
}
