import type { Size } from '../../common/fit.js';
import { be, byteOrder, le, text } from '../../common/format/reader.js';
import { type Format, sniff } from '../../common/format/sniff.js';
import { bmpHeader, boxText, startsFrame } from '../../common/format/walks.js';

interface Facts {
  animated?: boolean;
  /** How many pixels a decoder would allocate. */
  pixels?: number;
  /** The upright size. Left out where engines differ or only a decoder can tell. */
  size?: Size;
  /** A JPEG's EXIF orientation. */
  orientation?: number;
}

/** What a file's structure says, with no pixel decoded. */
export type Header = Format & Facts;

const ORIENTATION_TAG = 0x112;

/** What to learn from the block at `at`, by format. */
const BLOCKS: Record<string, (file: Uint8Array, at: number, facts: Facts) => void> = {
  jpeg(file, at, facts) {
    const marker = be(file, at + 1);
    if (startsFrame(marker)) setSize(facts, be(file, at + 7, 2), be(file, at + 5, 2));
    if (marker === 0xe1 && text(file, at + 4, 5) === 'Exif\0') {
      facts.orientation ??= exifOrientation(file, at + 10);
    }
  },

  png(file, at, facts) {
    const type = text(file, at + 4, 4);
    if (type === 'IHDR') setSize(facts, be(file, at + 8, 4), be(file, at + 12, 4));
    if (type === 'acTL') facts.animated = be(file, at + 8, 4) > 1;
    if (type === 'eXIf') facts.size = undefined;
  },

  webp(file, at, facts) {
    const codec = text(file, at, 4);
    if (codec === 'VP8X') {
      const flags = be(file, 20);
      setSize(facts, le(file, 24, 3) + 1, le(file, 27, 3) + 1);
      facts.animated = (flags & 2) > 0;
      if (flags & 8) facts.size = undefined; // EXIF may turn it.
    } else if (codec === 'VP8L') {
      const bits = le(file, 21, 4);
      setSize(facts, (bits & 0x3fff) + 1, ((bits >>> 14) & 0x3fff) + 1);
    } else {
      setSize(facts, le(file, 26, 2) & 0x3fff, le(file, 28, 2) & 0x3fff);
    }
  },

  bmp(file, _, facts) {
    const [width, height] = bmpHeader(file);
    setSize(facts, width, height);
  },

  avif: readBox,
  heic: readBox,
};

export function inspect(file: Uint8Array): Header | undefined {
  const facts: Facts = {};
  const frames: number[] = [];
  const format = sniff(file, (subtype, at) =>
    subtype === 'gif' ? frames.push(at) : BLOCKS[subtype]?.(file, at, facts),
  );
  if (format?.complete && frames.length > 0) readGif(file, frames, facts);
  const { size, orientation = 1 } = facts;
  if (size && orientation >= 5 && orientation <= 8) setSize(facts, size.height, size.width);
  return format && { ...format, ...facts };
}

function setSize(facts: Facts, width: number, height: number): void {
  facts.pixels = width * height;
  facts.size = facts.pixels ? { width, height } : undefined;
}

function readGif(file: Uint8Array, frames: number[], facts: Facts): void {
  let [width, height] = [le(file, 6, 2), le(file, 8, 2)];
  setSize(facts, width, height);
  for (const at of frames) {
    width = Math.max(width, le(file, at + 1, 2) + le(file, at + 5, 2));
    height = Math.max(height, le(file, at + 3, 2) + le(file, at + 7, 2));
  }
  // Engines disagree on a frame that sticks out of the canvas.
  if (width * height !== facts.pixels) facts.size = undefined;
  facts.pixels = width * height;
  facts.animated = frames.length > 1;
}

function readBox(file: Uint8Array, at: number, facts: Facts): void {
  const type = text(file, at + 4, 4);
  if (type === 'ftyp') facts.animated = boxText(file, at).includes('avis');
  if (type !== 'meta') return;
  for (const { index } of boxText(file, at).matchAll(/\0\0\0.ispe/gs)) {
    const pixels = be(file, at + index + 12, 4) * be(file, at + index + 16, 4);
    facts.pixels = Math.max(facts.pixels ?? 0, pixels);
  }
}

function exifOrientation(file: Uint8Array, tiff: number): number | undefined {
  const read = byteOrder(file, tiff);
  const directory = tiff + read(file, tiff + 4, 4);
  // Broken EXIF does not make a broken image, so this must not read past the end.
  const count = directory + 2 <= file.length ? read(file, directory, 2) : 0;
  for (let i = 0, at = directory + 2; i < count && at + 12 <= file.length; i++, at += 12) {
    if (read(file, at, 2) === ORIENTATION_TAG) return read(file, at + 8, 2);
  }
  return undefined;
}
