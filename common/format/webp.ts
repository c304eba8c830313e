// WebP (RFC 9649): a RIFF file that states its own length, with chunks of a type, a length and data.

import { mayChangeSize } from './exif.js';
import { isWideGamut } from './gamut.js';
import { dimensions, type Facts } from './header.js';
import { Reader, unlessShort } from './reader.js';

const CHUNK = { type: 0, length: 4, data: 8 };
const TYPE_LENGTH = 4;
/** The whole file is a chunk too, whose data begins with `WEBP`. */
const FIRST_CHUNK = CHUNK.data + TYPE_LENGTH;

const LOSSY = { width: 6, height: 8 };
const LOSSLESS = { sides: 1 };
const SIDE_BITS = 14;
const SIDE_MASK = 2 ** SIDE_BITS - 1;

const EXTENDED = { flags: 0, width: 4, height: 7 };
const EXTENDED_SIDE_BYTES = 3;
const IS_ANIMATED = 0x02;
const HAS_ALPHA = 0x10;

export function parseWebp(bytes: Uint8Array): Facts {
  const file = new Reader(bytes, 'little-endian');
  file.require(CHUNK.data + file.uint32(CHUNK.length));
  const data = file.part(FIRST_CHUNK + CHUNK.data);
  switch (file.text(FIRST_CHUNK, TYPE_LENGTH)) {
    case 'VP8X':
      return parseExtended(file, data);
    case 'VP8L': {
      const sides = data.uint32(LOSSLESS.sides);
      return dimensions((sides & SIDE_MASK) + 1, ((sides >>> SIDE_BITS) & SIDE_MASK) + 1);
    }
    default: {
      const width = data.uint16(LOSSY.width) & SIDE_MASK;
      const height = data.uint16(LOSSY.height) & SIDE_MASK;
      return { ...dimensions(width, height), photographic: true };
    }
  }
}

function parseExtended(file: Reader, header: Reader): Facts {
  const flags = header.uint8(EXTENDED.flags);
  const width = header.uint(EXTENDED.width, EXTENDED_SIDE_BYTES) + 1;
  const height = header.uint(EXTENDED.height, EXTENDED_SIDE_BYTES) + 1;
  const facts: Facts = { ...dimensions(width, height), animated: (flags & IS_ANIMATED) !== 0 };

  // The stated length has shown that the file is whole, so a chunk that overruns it is just ignored.
  unlessShort(() => {
    for (let at = FIRST_CHUNK; at < file.length; ) {
      const type = file.text(at + CHUNK.type, TYPE_LENGTH);
      const data = file.part(at + CHUNK.data, file.uint32(at + CHUNK.length));
      if (type === 'VP8 ') facts.photographic = (flags & HAS_ALPHA) === 0;
      if (type === 'ICCP') facts.wideGamut = isWideGamut(data);
      // Only some engines turn a WebP as its EXIF says.
      if (type === 'EXIF' && mayChangeSize(data)) facts.size = undefined;
      const padding = data.length % 2;
      at += CHUNK.data + data.length + padding;
    }
  });
  return facts;
}
