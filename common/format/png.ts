// PNG (W3C, third edition): a signature, then chunks of a length, a type, data and a checksum.

import { mayChangeSize } from './exif.js';
import { isWidePrimaries } from './gamut.js';
import { dimensions, type Facts } from './header.js';
import { Reader } from './reader.js';

const SIGNATURE_LENGTH = 8;
const CHUNK = { length: 0, type: 4, data: 8 };
const TYPE_LENGTH = 4;
const CHECKSUM_LENGTH = 4;
const IHDR = { width: 0, height: 4 };
const ACTL = { frameCount: 0 };
const CICP = { primaries: 0 };
const CHRM = { redX: 8 };

/** In units of 1/100,000. That of sRGB is 0.64. */
const MAX_SRGB_RED_X = 65_000;
/** The last chunk has no data, so it is the same in every file. */
const IEND_CHUNK = '\0\0\0\0IEND\xae\x42\x60\x82';

export function parsePng(bytes: Uint8Array): Facts {
  const file = new Reader(bytes);
  const facts: Facts = {};
  let hasPixels = false;
  let isTurned = false;

  for (let at = SIGNATURE_LENGTH; ; ) {
    const rest = file.length - at;
    if (hasPixels && rest < IEND_CHUNK.length && IEND_CHUNK.startsWith(file.text(at, rest))) {
      facts.missingEnd = Uint8Array.from(IEND_CHUNK.slice(rest), (char) => char.charCodeAt(0));
      break;
    }
    const type = file.text(at + CHUNK.type, TYPE_LENGTH);
    const data = file.part(at + CHUNK.data, file.uint32(at + CHUNK.length));
    at += CHUNK.data + data.length + CHECKSUM_LENGTH;
    file.require(at);

    if (type === 'IEND') break;
    if (type === 'IDAT') hasPixels = true;
    else if (type === 'acTL') facts.animated = data.uint32(ACTL.frameCount) > 1;
    else if (type === 'eXIf') isTurned ||= mayChangeSize(data);
    else if (type === 'IHDR' && facts.pixels === undefined) {
      Object.assign(facts, dimensions(data.uint32(IHDR.width), data.uint32(IHDR.height)));
    } else if (widensGamut(type, data)) facts.wideGamut = true;
  }
  // Only some engines turn a PNG as its EXIF says.
  return isTurned ? { ...facts, size: undefined } : facts;
}

function widensGamut(type: string, data: Reader): boolean {
  if (type === 'cICP') return isWidePrimaries(data.uint8(CICP.primaries));
  if (type === 'cHRM') return data.uint32(CHRM.redX) > MAX_SRGB_RED_X;
  // The profile is compressed. Taking sRGB for a wider gamut costs only some rounding.
  return type === 'iCCP';
}
