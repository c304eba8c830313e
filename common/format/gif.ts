// GIF89a: a screen descriptor, then frames and extensions, each with its data in sub-blocks.
import { dimensions, type Facts } from './header.js';
import { EndOfData, Reader } from './reader.js';

const EXTENSION = 0x21;
const IMAGE_SEPARATOR = 0x2c;
const TRAILER = 0x3b;

const SCREEN = { width: 6, height: 8, flags: 10, end: 13 };
const FRAME = { left: 1, top: 3, width: 5, height: 7, flags: 9, end: 10 };
/** The introducer and the label. */
const EXTENSION_HEAD_LENGTH = 2;
const CODE_SIZE_LENGTH = 1;
const HAS_PALETTE = 0x80;
const PALETTE_SIZE_BITS = 0x07;
const BYTES_PER_COLOR = 3;

export function parseGif(bytes: Uint8Array): Facts {
  const file = new Reader(bytes, 'little-endian');
  const screen = dimensions(file.uint16(SCREEN.width), file.uint16(SCREEN.height));
  let right = file.uint16(SCREEN.width);
  let bottom = file.uint16(SCREEN.height);
  let frameCount = 0;

  let at = SCREEN.end + paletteLength(file.uint8(SCREEN.flags));
  // Decoders take any other byte for the trailer.
  while (bytes[at] === EXTENSION || bytes[at] === IMAGE_SEPARATOR) {
    if (bytes[at] === EXTENSION) {
      at += EXTENSION_HEAD_LENGTH;
    } else {
      frameCount++;
      right = Math.max(right, file.uint16(at + FRAME.left) + file.uint16(at + FRAME.width));
      bottom = Math.max(bottom, file.uint16(at + FRAME.top) + file.uint16(at + FRAME.height));
      at += FRAME.end + paletteLength(file.uint8(at + FRAME.flags)) + CODE_SIZE_LENGTH;
    }
    at = skipSubBlocks(file, at);
  }
  if (frameCount === 0) throw new EndOfData();

  const pixels = right * bottom;
  return {
    pixels,
    // Engines disagree on a frame that sticks out of the screen.
    size: pixels === screen.pixels ? screen.size : undefined,
    animated: frameCount > 1,
    missingEnd: at === file.length ? Uint8Array.of(TRAILER) : undefined,
  };
}

function paletteLength(flags: number): number {
  return flags & HAS_PALETTE ? BYTES_PER_COLOR * 2 ** ((flags & PALETTE_SIZE_BITS) + 1) : 0;
}

/** Each sub-block begins with its length, and an empty one ends the row. */
function skipSubBlocks(file: Reader, from: number): number {
  let at = from;
  while (file.uint8(at) > 0) at += 1 + file.uint8(at);
  return at + 1;
}
