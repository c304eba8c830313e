// A small file of every format that is recognised, as [type, bytes].
import { animation, GREEN, p3Red, painted, pngChunk, RED, solid } from '../../support/pictures.js';

export const WIDTH = 33;
export const HEIGHT = 21;

const noise = painted(WIDTH, HEIGHT, (x, y) => [x * 7, y * 11, (x * y) % 256, 255]).removeAlpha();
export const still = (format, options) => noise.clone().toFormat(format, options).toBuffer();
export const turned = (format) =>
  noise.clone().withMetadata({ orientation: 6 }).toFormat(format).toBuffer();

export const latin1 = (text) => Buffer.from(text, 'latin1');

export function box(type, ...contents) {
  const bytes = Buffer.concat([Buffer.alloc(4), latin1(type), ...contents]);
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}

const littleEndian = (...words) => Buffer.from(Uint32Array.from(words).buffer);

function bmp() {
  const pixels = Buffer.alloc(WIDTH * HEIGHT * 4, 0x80);
  const onePlaneOf32Bits = 1 + (32 << 16);
  const info = littleEndian(40, WIDTH, HEIGHT, onePlaneOf32Bits, 0, 0, 0, 0, 0, 0);
  return Buffer.concat([latin1('BM'), littleEndian(54 + pixels.length, 0, 54), info, pixels]);
}

function ico() {
  const png = solid(RED);
  return Buffer.concat([
    latin1('\0\0\x01\0\x01\0\x08\x08\0\0\x01\0\x20\0'),
    littleEndian(png.length, 22),
    png,
  ]);
}

/** It has the chunk that announces two frames, and only the first of them. */
function apng() {
  const png = solid(RED, { width: 40, height: 20 });
  const control = pngChunk('acTL', latin1('\0\0\0\x02\0\0\0\0'));
  return Buffer.concat([png.subarray(0, 33), control, png.subarray(33)]);
}

const avif = await still('avif');
const JXL_STREAM = latin1('\xff\n and what only a decoder reads');
const jxl = (...boxes) => Buffer.concat([box('JXL ', latin1('\r\n\x87\n')), ...boxes]);

export const SVG =
  '<?xml version="1.0"?>\n<!-- a > b -->\n<!DOCTYPE svg [<!ENTITY a "b">]>\n<svg xmlns="http://www.w3.org/2000/svg"><g id="a"></g></svg>';

/** Those whose headers state their size. */
export const STILLS = [
  ['image/jpeg', await still('jpeg')],
  ['image/jpeg', await still('jpeg', { progressive: true })],
  ['image/png', await still('png')],
  ['image/gif', await still('gif')],
  ['image/webp', await still('webp')],
  ['image/webp', await still('webp', { lossless: true })],
  ['image/avif', avif],
  ['image/heic', latin1(avif.toString('latin1').replaceAll('avif', 'heic'))],
  ['image/bmp', bmp()],
];

export const ANIMATIONS = [
  ['image/gif', await animation([RED, GREEN], 'gif')],
  ['image/webp', await animation([RED, GREEN], 'webp')],
  ['image/png', apng()],
];

export const UNSIZED = [
  ['image/x-icon', ico()],
  ['image/jxl', jxl(box('jxlc', JXL_STREAM))],
  ['image/jxl', jxl(box('jxlp', latin1('\0\0\0\0')), box('jxlp', latin1('\x80\0\0\x01')))],
  ['image/svg+xml', Buffer.from(SVG)],
  ['image/svg+xml', Buffer.from(`\ufeff${SVG}`, 'utf16le')],
  ['image/svg+xml', Buffer.from(`\ufeff${SVG}`, 'utf16le').swap16()],
];

/** Those of which a cut can go unnoticed. */
export const UNCHECKED = [
  ['image/jxl', JXL_STREAM],
  ['image/tiff', await still('tiff')],
  ['image/tiff', await still('tiff', { bigtiff: true })],
];

export const WITH_METADATA = [];
for (const format of ['jpeg', 'png', 'webp', 'avif']) {
  WITH_METADATA.push([`image/${format}`, await turned(format)]);
  WITH_METADATA.push([`image/${format}`, await p3Red(format, { width: WIDTH, height: HEIGHT })]);
}

export const SAMPLES = [...STILLS, ...ANIMATIONS, ...UNSIZED, ...UNCHECKED, ...WITH_METADATA];
