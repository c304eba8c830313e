// TIFF, and EXIF, which is a TIFF directory inside another file.
import type { Facts } from './header.js';
import { Reader, unlessShort } from './reader.js';

const LITTLE_ENDIAN_MARK = 'II';
const VERSION = 2;
const BIG_TIFF_VERSION = 43;

/** Where the first directory's offset lies, and how many bytes the parts of a directory take. */
const CLASSIC = { pointer: 4, offsetBytes: 4, countBytes: 2, entryBytes: 12 };
const BIG = { pointer: 8, offsetBytes: 8, countBytes: 8, entryBytes: 20 };
const ENTRY = { tag: 0, value: 8 };
const ORIENTATION_TAG = 0x112;

/** Some encoders keep JPEG's label in front of the EXIF of a PNG or a WebP. */
const JPEG_LABEL = 'Exif\0\0';
/** The orientations that turn a picture by a quarter, mirrored or not. */
const QUARTER_TURNS = new Set([5, 6, 7, 8]);

/** Checks only that the first directory is there, which most encoders write last. */
export function parseTiff(bytes: Uint8Array): Facts {
  const file = inOwnByteOrder(new Reader(bytes));
  const layout = file.uint16(VERSION) === BIG_TIFF_VERSION ? BIG : CLASSIC;
  const directory = file.uint(layout.pointer, layout.offsetBytes);
  const entriesLength = file.uint(directory, layout.countBytes) * layout.entryBytes;
  file.require(directory + layout.countBytes + entriesLength + layout.offsetBytes);
  return {};
}

/** Broken EXIF does not make a broken image, so this gives `undefined` for it. */
export function exifOrientation(data: Reader): number | undefined {
  const hasLabel = data.text(0, JPEG_LABEL.length) === JPEG_LABEL;
  const exif = inOwnByteOrder(hasLabel ? data.part(JPEG_LABEL.length) : data);
  return unlessShort(() => {
    const directory = exif.uint32(CLASSIC.pointer);
    const count = exif.uint16(directory);
    for (let i = 0; i < count; i++) {
      const entry = directory + CLASSIC.countBytes + i * CLASSIC.entryBytes;
      if (exif.uint16(entry + ENTRY.tag) === ORIENTATION_TAG)
        return exif.uint16(entry + ENTRY.value);
    }
    return undefined;
  });
}

export function swapsSides(orientation: number | undefined): boolean {
  return orientation !== undefined && QUARTER_TURNS.has(orientation);
}

function inOwnByteOrder(data: Reader): Reader {
  const isLittleEndian = data.text(0, LITTLE_ENDIAN_MARK.length) === LITTLE_ENDIAN_MARK;
  return new Reader(data.bytes, isLittleEndian ? 'little-endian' : 'big-endian');
}
