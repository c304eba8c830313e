import type { Facts } from './header.js';
import { Reader } from './reader.js';

const LITTLE_ENDIAN_MARK = 'II';
const VERSION = 2;
const BIG_TIFF_VERSION = 43;

/** Where the first directory's offset lies, and how many bytes the parts of a directory take. */
const CLASSIC = { pointer: 4, offsetBytes: 4, countBytes: 2, entryBytes: 12 };
const BIG = { pointer: 8, offsetBytes: 8, countBytes: 8, entryBytes: 20 };

/** Checks only that the first directory is there, which most encoders write last. */
export function parseTiff(bytes: Uint8Array): Facts {
  const file = inOwnByteOrder(new Reader(bytes));
  const layout = file.uint16(VERSION) === BIG_TIFF_VERSION ? BIG : CLASSIC;
  const directory = file.uint(layout.pointer, layout.offsetBytes);
  const entriesLength = file.uint(directory, layout.countBytes) * layout.entryBytes;
  file.require(directory + layout.countBytes + entriesLength + layout.offsetBytes);
  return {};
}

export function inOwnByteOrder(data: Reader): Reader {
  const isLittleEndian = data.text(0, LITTLE_ENDIAN_MARK.length) === LITTLE_ENDIAN_MARK;
  return new Reader(data.bytes, isLittleEndian ? 'little-endian' : 'big-endian');
}
