import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { dice } from './dice.js';

export const RED = [255, 0, 0, 255];
export const GREEN = [0, 255, 0, 255];
export const BLUE = [0, 0, 255, 255];
export const WHITE = [255, 255, 255, 255];
export const BLACK = [0, 0, 0, 255];

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

export function pngChunk(type, data = Buffer.alloc(0)) {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  chunk.writeUInt32BE(data.length);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return chunk;
}

/** A PNG of one colour. `bytes` pads it to an exact length, and `claims` lies about its size. */
export function solid(colour, { width = 8, height = 8, bytes, claims = [width, height] } = {}) {
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 6, 0, 0, 0]);
  header.writeUInt32BE(claims[0], 0);
  header.writeUInt32BE(claims[1], 4);
  const row = Buffer.concat([Buffer.alloc(1), Buffer.alloc(width * 4, Buffer.from(colour))]);
  const image = Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    pngChunk('IHDR', header),
    pngChunk('IDAT', deflateSync(Buffer.alloc(row.length * height, row))),
  ]);
  const padding = bytes
    ? [pngChunk('paDd', Buffer.alloc(bytes - image.length - 24, `${colour}`))]
    : [];
  return Buffer.concat([image, ...padding, pngChunk('IEND')]);
}

/** A sharp pipeline for a picture whose pixels come from `paint(x, y)`. */
export function painted(width, height, paint) {
  const pixels = Buffer.alloc(width * height * 4);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) pixels.set(paint(x, y), (y * width + x) * 4);
  }
  return sharp(pixels, { raw: { width, height, channels: 4 } });
}

/** Large enough to earn a rendition. */
export function photo(colour, { width = 2400, height = 1600 } = {}) {
  const [r, g, b] = colour;
  return sharp({ create: { width, height, channels: 3, background: { r, g, b } } })
    .jpeg({ quality: 95 })
    .toBuffer();
}

/** Four colours, clockwise from the top left: red, green, white and blue. */
export function quarters(width, height) {
  const colourAt = (x, y) => [RED, GREEN, BLUE, WHITE][(x > width / 2) + 2 * (y > height / 2)];
  return painted(width, height, colourAt);
}

/** A picture in Display P3's purest red, which sRGB cannot hold. */
export async function p3Red(format, { width = 2400, height = 1600 } = {}) {
  const { icc } = await sharp(await sharp(solid(RED)).withIccProfile('p3').toBuffer()).metadata();
  // sharp would convert the pixels to a profile that it adds, so this one is spliced in.
  const segment = Buffer.concat([Buffer.from('\xff\xe2\0\0ICC_PROFILE\0\x01\x01', 'latin1'), icc]);
  segment.writeUInt16BE(segment.length - 2, 2);
  const untagged = await photo(RED, { width, height });
  const jpeg = Buffer.concat([untagged.subarray(0, 2), segment, untagged.subarray(2)]);
  if (format === 'jpeg') return jpeg;
  const options = format === 'avif' ? { effort: 0 } : {};
  const file = await sharp(jpeg).keepIccProfile().toFormat(format, options).toBuffer();
  // One colour takes next to nothing in AVIF, and no rendition is kept that outweighs its original.
  const free = Buffer.concat([Buffer.from('\0\x01\0\0free'), Buffer.alloc(2 ** 16 - 8)]);
  return format === 'avif' ? Buffer.concat([file, free]) : file;
}

/** Red files whose ends are not as their formats say, and which `<img>` paints whole, by name. */
export async function untidyFiles({ width = 64, height = 48 } = {}) {
  const red = sharp(await photo(RED, { width, height }));
  const encoded = (format, options) => red.clone().toFormat(format, options).toBuffer();
  const without = (count, bytes) => bytes.subarray(0, -count);
  const withJunk = (bytes) => Buffer.concat([bytes, Buffer.from('\r\n')]);
  return {
    'no-end.jpg': without(2, await encoded('jpeg')),
    'no-end-progressive.jpg': without(2, await encoded('jpeg', { progressive: true })),
    'no-end.png': without(12, await encoded('png')),
    'no-last-checksum.png': without(4, await encoded('png')),
    'no-end.gif': without(1, await encoded('gif')),
    'junk.jpg': withJunk(await encoded('jpeg')),
    'junk.png': withJunk(await encoded('png')),
    'junk.gif': withJunk(await encoded('gif')),
    'junk.webp': withJunk(await encoded('webp')),
    'junk.avif': withJunk(await encoded('avif', { effort: 0 })),
  };
}

export function animation(colours, format, options) {
  const frames = colours.map((colour) => solid(colour, { width: 40, height: 20 }));
  return sharp(frames, { join: { animated: true } })
    .toFormat(format, options)
    .toBuffer();
}

export const NO_CORPUS = 'IMAGE_CORPUS is not set, so there are no public test files';

/** The public test files, or none. */
export function corpus(folder = '') {
  if (!process.env.IMAGE_CORPUS) return [];
  return readdirSync(join(process.env.IMAGE_CORPUS, folder), {
    recursive: true,
    withFileTypes: true,
  })
    .filter((entry) => entry.isFile() && !entry.name.endsWith('.md'))
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/** A sharp pipeline for something like a photograph: soft shapes with grain. */
export function scenery(width, height) {
  const random = dice(width);
  const wave = (x, y, period) => 110 + 90 * Math.sin(x / period) * Math.cos(y / (period + 17));
  const paint = (x, y) => [40, 67, 95].map((period) => wave(x, y, period) + random(20));
  const pixels = Buffer.alloc(width * height * 3);
  for (let at = 0; at < width * height; at++) {
    pixels.set(paint(at % width, Math.floor(at / width)), at * 3);
  }
  return sharp(pixels, { raw: { width, height, channels: 3 } });
}
