// JPEG (ITU-T T.81): segments that each begin with 0xff, a marker and a length, and then the scans.

import type { Size } from '../image/fit.js';
import { type Exif, layoutSizeOf, readExif, swapsSides } from './exif.js';
import { isWideGamut } from './gamut.js';
import { dimensions, type Facts } from './header.js';
import { EndOfData, Reader } from './reader.js';

export const JPEG = 'image/jpeg';

const MARKER_PREFIX = 0xff;
const END_OF_IMAGE = 0xd9;
const START_OF_SCAN = 0xda;
const APP1 = 0xe1;
const APP2 = 0xe2;
/** SOF0 to SOF15. The three gaps are markers of other kinds. */
const START_OF_FRAME = new Set([
  0xc0, 0xc1, 0xc2, 0xc3, 0xc5, 0xc6, 0xc7, 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf,
]);
/** What can follow 0xff and begin no segment: a stuffed zero, TEM, RST0 to RST7, and padding. */
const NO_SEGMENT = new Set([0x00, 0x01, 0xd0, 0xd1, 0xd2, 0xd3, 0xd4, 0xd5, 0xd6, 0xd7, 0xff]);

const MARKER_LENGTH = 2;
const LENGTH_FIELD = 2;
const FRAME = { height: 1, width: 3 };
const EXIF_LABEL = 'Exif\0';
/** The label, and one byte of padding. */
const EXIF_START = EXIF_LABEL.length + 1;
/** A long profile is split. The last byte of this label says that the part is the first. */
const ICC_LABEL = 'ICC_PROFILE\0\x01';
/** The label, and the number of parts. */
const ICC_START = ICC_LABEL.length + 1;

interface Segment {
  marker: number;
  data: Reader;
  end: number;
}

export function parseJpeg(bytes: Uint8Array): Facts {
  const file = new Reader(bytes);
  const facts: Facts = { photographic: true };
  let frame: Reader | undefined;
  let exif: Exif | undefined;
  let segment = nextSegment(file, MARKER_LENGTH);
  for (; segment.marker !== START_OF_SCAN; segment = nextSegment(file, segment.end)) {
    const { marker, data } = segment;
    if (START_OF_FRAME.has(marker)) frame ??= data;
    if (marker === APP1 && hasLabel(data, EXIF_LABEL, EXIF_START)) {
      // Engines differ on which of two counts.
      exif = exif ? { isPlain: false } : readExif(data.part(EXIF_START));
    }
    if (marker === APP2 && hasLabel(data, ICC_LABEL, ICC_START)) {
      facts.wideGamut = isWideGamut(data.part(ICC_START));
    }
  }

  const scanStart = segment.end;
  if (!frame || frame.uint16(FRAME.width) === 0 || scanStart === file.length) throw new EndOfData();
  if (!hasEndMarker(bytes, scanStart)) {
    facts.missingEnd = Uint8Array.of(MARKER_PREFIX, END_OF_IMAGE);
  }
  const width = frame.uint16(FRAME.width);
  const height = frame.uint16(FRAME.height);
  const { orientation, isPlain = true, density } = exif ?? {};
  const upright = ({ width, height }: Size): Size =>
    swapsSides(orientation) ? { width: height, height: width } : { width, height };
  const { pixels, size } = dimensions(width, height);
  const layoutSize = size && density && layoutSizeOf(size, density);
  return {
    ...facts,
    pixels,
    orientation,
    size: isPlain ? size && upright(size) : undefined,
    layoutSize: layoutSize && upright(layoutSize),
  };
}

function nextSegment(file: Reader, from: number): Segment {
  let at = from;
  // Decoders skip padding and stray bytes between segments.
  while (file.uint8(at) !== MARKER_PREFIX || NO_SEGMENT.has(file.uint8(at + 1))) at++;
  const start = at + MARKER_LENGTH + LENGTH_FIELD;
  const length = Math.max(0, file.uint16(at + MARKER_LENGTH) - LENGTH_FIELD);
  return { marker: file.uint8(at + 1), data: file.part(start, length), end: start + length };
}

function hasLabel(data: Reader, label: string, contentStart: number): boolean {
  return data.length > contentStart && data.text(0, label.length) === label;
}

/** Phones append whole videos, so the end marker need not be last. Scan data cannot contain it. */
function hasEndMarker(bytes: Uint8Array, scanStart: number): boolean {
  for (let at = bytes.length - 1; at > scanStart; at--) {
    if (bytes[at] === END_OF_IMAGE && bytes[at - 1] === MARKER_PREFIX) return true;
  }
  return false;
}
