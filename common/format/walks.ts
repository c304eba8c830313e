import { be, byteOrder, le, text } from './reader.js';

/** Follows a file's structure, and gives whether it is whole. `visit` hears where its blocks begin. */
export type Walk = (file: Uint8Array, visit: (at: number) => void) => boolean;

/** Whether a JPEG marker starts a frame, which is what states the size. */
export function startsFrame(marker: number): boolean {
  return marker >> 4 === 0xc && (marker === 0xc0 || marker % 4 > 0);
}

export const jpeg: Walk = (file, visit) => {
  let at = 2;
  let width = 0;
  // 0xda starts the scan, and 0xd9 ends the image.
  for (let marker = 0; marker !== 0xda; at += 2 + be(file, at + 2, 2)) {
    // Decoders skip padding and stray bytes between segments.
    while (be(file, at) !== 0xff || be(file, at + 1) % 0xff === 0) at++;
    marker = be(file, at + 1);
    if (startsFrame(marker)) width = be(file, at + 7, 2);
    visit(at);
  }
  // Phones append whole videos, so the end marker need not be last. Scan data cannot contain it.
  let end = file.length - 1;
  while (end > at && !(file[end] === 0xd9 && file[end - 1] === 0xff)) end--;
  return end > at && width > 0;
};

export const png: Walk = (file, visit) => {
  let at = 8;
  for (; text(file, at + 4, 4) !== 'IEND'; at += 12 + be(file, at, 4)) visit(at);
  return at + 12 <= file.length;
};

/** Visits the frames. */
export const gif: Walk = (file, visit) => {
  const paletteLength = (flags: number): number => (flags & 0x80 ? 6 << (flags & 7) : 0);
  let hasFrame = false;
  let at = 13 + paletteLength(be(file, 10));
  for (; [0x2c, 0x21].includes(be(file, at)); at++) {
    if (be(file, at) === 0x21) at += 2;
    else {
      visit(at);
      hasFrame = true;
      at += 11 + paletteLength(be(file, at + 9));
    }
    while (be(file, at)) at += 1 + be(file, at);
  }
  return hasFrame;
};

/** Visits the first chunk. The smallest that can be has five bytes. */
export const webp: Walk = (file, visit) => {
  visit(12);
  return Math.max(le(file, 4, 4) + 8, 25) <= file.length;
};

/** AVIF, HEIF and the JPEG XL container. */
export const boxes: Walk = (file, visit) => {
  let hasData = false;
  for (let at = 0; at < file.length; at += boxLength(file, at)) {
    const type = text(file, at + 4, 4);
    // Any other box that is cut is stray bytes after the image.
    if (at + boxLength(file, at) > file.length) return hasData && !/mdat|meta|moov|jxl/.test(type);
    hasData ||=
      /mdat|jxlc/.test(type) ||
      (type === 'jxlp' && be(file, at + 8) >= 0x80) ||
      (type === 'meta' && boxText(file, at).includes('idat'));
    visit(at);
  }
  return hasData;
};

function boxLength(file: Uint8Array, at: number): number {
  const length = be(file, at, 4) || file.length - at;
  return Math.max(length === 1 ? be(file, at + 8, 8) : length, 8);
}

/** Enough of a box to search for those within it. */
export function boxText(file: Uint8Array, at: number): string {
  return text(file, at, Math.min(boxLength(file, at), 2 ** 15));
}

export function bmpHeader(file: Uint8Array): [width: number, height: number, depth: number] {
  const field = le(file, 14, 4) === 12 ? 2 : 4;
  const height = Math.abs(le(file, 18 + field, field) | 0);
  return [le(file, 18, field), height, le(file, 20 + 2 * field, 2)];
}

export const bmp: Walk = (file, visit) => {
  const [width, height, depth] = bmpHeader(file);
  const compressed = le(file, 14, 4) >= 40 && le(file, 30, 4) % 3 !== 0;
  const length = compressed ? le(file, 34, 4) : Math.ceil((width * depth) / 32) * 4 * height;
  visit(0);
  return le(file, 10, 4) + length <= file.length;
};

export const ico: Walk = (file) => {
  for (let at = 6; at < 6 + 16 * le(file, 4, 2); at += 16) {
    if (le(file, at + 8, 4) + le(file, at + 12, 4) > file.length) return false;
  }
  return true;
};

export const tiff: Walk = (file) => {
  const read = byteOrder(file, 0);
  const directory = read(file, 4, 4);
  return directory + 6 + 12 * read(file, directory, 2) <= file.length;
};

/** A bare JPEG XL stream states no length, so only its transport can tell that it was cut. */
export const unchecked: Walk = (file) => file.length > 8;
