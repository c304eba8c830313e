// Windows bitmaps, and the icons and cursors that bundle them.
import { dimensions, type Facts } from './header.js';
import { Reader } from './reader.js';

const FILE = { pixelStart: 10, headerLength: 14 };
/** The first version of the header has narrower fields, and no compression. */
const CORE_HEADER_LENGTH = 12;
const CORE = { width: 18, height: 20, bitsPerPixel: 24 };
const INFO_HEADER_LENGTH = 40;
const INFO = { width: 18, height: 22, bitsPerPixel: 28, compression: 30, pixelLength: 34 };
/** BI_RGB, BI_BITFIELDS and BI_ALPHABITFIELDS. */
const UNCOMPRESSED = new Set([0, 3, 6]);
/** Rows are padded to whole words. */
const WORD_BITS = 32;
const WORD_BYTES = 4;

const DIRECTORY = { count: 4, entries: 6 };
const ENTRY = { length: 8, start: 12, end: 16 };

export function parseBmp(bytes: Uint8Array): Facts {
  const file = new Reader(bytes, 'little-endian');
  const headerLength = file.uint32(FILE.headerLength);
  const isCore = headerLength === CORE_HEADER_LENGTH;
  const width = isCore ? file.uint16(CORE.width) : file.uint32(INFO.width);
  // The height is signed, and negative if the rows run from the top down.
  const height = isCore ? file.uint16(CORE.height) : Math.abs(file.uint32(INFO.height) | 0);
  const bitsPerPixel = file.uint16(isCore ? CORE.bitsPerPixel : INFO.bitsPerPixel);

  const isCompressed =
    headerLength >= INFO_HEADER_LENGTH && !UNCOMPRESSED.has(file.uint32(INFO.compression));
  const rowLength = Math.ceil((width * bitsPerPixel) / WORD_BITS) * WORD_BYTES;
  const pixelLength = isCompressed ? file.uint32(INFO.pixelLength) : rowLength * height;
  file.require(file.uint32(FILE.pixelStart) + pixelLength);
  return dimensions(width, height);
}

/** It gives no size, since each engine makes its own choice among an icon's pictures. */
export function parseIco(bytes: Uint8Array): Facts {
  const file = new Reader(bytes, 'little-endian');
  const count = file.uint16(DIRECTORY.count);
  for (let i = 0; i < count; i++) {
    const entry = DIRECTORY.entries + i * ENTRY.end;
    file.require(file.uint32(entry + ENTRY.start) + file.uint32(entry + ENTRY.length));
  }
  return {};
}
