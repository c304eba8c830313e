// AVIF, HEIC and JPEG XL: files made of boxes (ISO/IEC 14496-12), each a length, a type and data.
import { area, isSameSize, type Size } from '../image/fit.js';
import { isWideGamut, isWidePrimaries } from './gamut.js';
import { dimensions, type Facts } from './header.js';
import { EndOfData, Reader, unlessShort } from './reader.js';

const BOX = { length: 0, type: 4, data: 8 };
const LONG_BOX = { length: 8, data: 16 };
const LONG_LENGTH_BYTES = 8;
const TYPE_LENGTH = 4;
/** Two values of the length field have a meaning of their own. */
const RUNS_TO_THE_END = 0;
const HAS_LONG_LENGTH = 1;

/** The boxes inside `meta` come after its version and flags. */
const META = { boxes: 4 };
const ISPE = { width: 4, height: 8 };
const COLR = { kind: 0, value: 4 };
const IS_LAST_PART = 0x80;
/** The signature and the smallest header that can follow it. */
const MIN_JXL_STREAM_LENGTH = 9;

/** If a box of another type overruns the file, it is stray bytes after the image. */
const ESSENTIAL = new Set(['mdat', 'meta', 'moov', 'jxlc', 'jxlp']);

interface Box {
  type: string;
  data: Reader;
}

export function parseHeif(bytes: Uint8Array): Facts {
  const facts: Facts = {};
  let hasPixels = false;
  for (const { type, data } of boxesIn(new Reader(bytes))) {
    if (type === 'ftyp') facts.animated = hasBrand(data, 'avis') || hasBrand(data, 'msf1');
    if (type === 'mdat') hasPixels = true;
    if (type !== 'meta') continue;
    for (const inner of boxesIn(data.part(META.boxes))) {
      if (inner.type === 'idat') hasPixels = true;
      if (inner.type !== 'iprp') continue;
      const properties = findBox(inner.data, 'ipco');
      if (properties) Object.assign(facts, readProperties(properties));
    }
  }
  if (!hasPixels) throw new EndOfData();
  // An animation's track has a size of its own.
  return facts.animated ? { ...facts, size: undefined } : facts;
}

/** JPEG XL keeps its size and its colours deep in its bit stream, where only a decoder reads. */
export function parseJxlContainer(bytes: Uint8Array): Facts {
  let hasPixels = false;
  for (const { type, data } of boxesIn(new Reader(bytes))) {
    if (type === 'jxlc' || (type === 'jxlp' && data.uint8(0) & IS_LAST_PART)) hasPixels = true;
  }
  if (!hasPixels) throw new EndOfData();
  return { wideGamut: true };
}

/** A bare stream states no length, so only its transport can tell that it was cut. */
export function parseJxlStream(bytes: Uint8Array): Facts {
  new Reader(bytes).require(MIN_JXL_STREAM_LENGTH);
  return { wideGamut: true };
}

/** Reads the properties of all the file's items together: picture, alpha, tiles and thumbnails. */
function readProperties(properties: Reader): Facts {
  let largest: Size | undefined;
  let isSizeCertain = true;
  let wideGamut = false;
  let hasAlpha = false;
  for (const { type, data } of boxesIn(properties)) {
    if (type === 'ispe') {
      const item = { width: data.uint32(ISPE.width), height: data.uint32(ISPE.height) };
      if (largest && !isSameSize(item, largest)) isSizeCertain = false;
      if (!largest || area(item) > area(largest)) largest = item;
    }
    // Engines differ on rotation and cropping.
    if (type === 'irot' || type === 'clap') isSizeCertain = false;
    if (type === 'auxC') hasAlpha = true;
    if (type === 'colr') wideGamut ||= hasWideColors(data);
  }
  const { pixels, size } = largest ? dimensions(largest.width, largest.height) : {};
  return { pixels, size: isSizeCertain ? size : undefined, wideGamut, photographic: !hasAlpha };
}

function hasWideColors(colr: Reader): boolean {
  return colr.text(COLR.kind, TYPE_LENGTH) === 'nclx'
    ? isWidePrimaries(colr.uint16(COLR.value))
    : isWideGamut(colr.part(COLR.value));
}

function hasBrand(ftyp: Reader, brand: string): boolean {
  for (let at = 0; at < ftyp.length; at += TYPE_LENGTH) {
    if (ftyp.text(at, TYPE_LENGTH) === brand) return true;
  }
  return false;
}

function findBox(parent: Reader, wanted: string): Reader | undefined {
  for (const { type, data } of boxesIn(parent)) if (type === wanted) return data;
  return undefined;
}

function* boxesIn(parent: Reader): Generator<Box, void> {
  for (let at = 0; at + BOX.data <= parent.length; ) {
    const type = parent.text(at + BOX.type, TYPE_LENGTH);
    const extent = unlessShort(() => extentOf(parent, at));
    if (!extent || extent.end > parent.length) {
      if (ESSENTIAL.has(type)) throw new EndOfData();
      return;
    }
    yield { type, data: parent.part(extent.start, extent.end - extent.start) };
    at = extent.end;
  }
}

/** Where the data of the box at `at` lies. */
function extentOf(parent: Reader, at: number): { start: number; end: number } {
  const length = parent.uint32(at + BOX.length);
  if (length === RUNS_TO_THE_END) return { start: at + BOX.data, end: parent.length };
  const isLong = length === HAS_LONG_LENGTH;
  const start = at + (isLong ? LONG_BOX.data : BOX.data);
  const end = at + (isLong ? parent.uint(at + LONG_BOX.length, LONG_LENGTH_BYTES) : length);
  return { start, end: Math.max(start, end) };
}
