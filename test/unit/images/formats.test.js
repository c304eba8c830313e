import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { isTruncated, withEndMarker } from '../../../common/format/header.js';
import { sniff } from '../../../common/format/sniff.js';
import { corpus, NO_CORPUS, p3Red, RED, solid } from '../../support/pictures.js';
import { ANIMATIONS, HEIGHT, SAMPLES, STILLS, still, turned, UNSIZED, WIDTH } from './samples.js';

test.each(SAMPLES)('%s is recognised (%#)', (type, bytes) => {
  expect(sniff(bytes)).toMatchObject({ type, complete: true });
});

test.each(STILLS)('a still %s states its size (%#)', (_, bytes) => {
  const { size, pixels, animated = false } = sniff(bytes);
  expect([size, pixels, animated]).toEqual([
    { width: WIDTH, height: HEIGHT },
    WIDTH * HEIGHT,
    false,
  ]);
});

test.each(ANIMATIONS)('an animated %s says so', (_, bytes) => {
  expect(sniff(bytes)).toMatchObject({ animated: true, pixels: 800 });
});

test.each([...STILLS, ...ANIMATIONS, ...UNSIZED])(
  '%s is not complete when cut anywhere (%#)',
  (_, bytes) => {
    const passing = [...bytes.keys()].filter(
      (length) => sniff(bytes.subarray(0, length))?.complete,
    );
    expect(passing).toEqual([]);
  },
);

test.each([
  ['jpeg', 2],
  ['png', 12],
  ['png', 3],
  ['gif', 1],
])('a %s that lacks its last %i bytes can be given them back', async (format, count) => {
  const whole = await still(format);
  const bytes = Uint8Array.from(whole.subarray(0, -count));
  expect(Buffer.from(withEndMarker(bytes.buffer, sniff(bytes)))).toEqual(whole);
});

test.each([
  ['png', 13],
  ['gif', 3],
  ['webp', 1],
  ['avif', 1],
])('a %s that lacks its last %i bytes is provably cut', async (format, count) => {
  expect(isTruncated(sniff((await still(format)).subarray(0, -count)))).toBe(true);
});

test('a quarter turn swaps the sides of a JPEG, and leaves the size of others open', async () => {
  expect(sniff(await turned('jpeg')).size).toEqual({ width: HEIGHT, height: WIDTH });
  for (const format of ['png', 'webp', 'avif']) {
    expect(sniff(await turned(format)), format).toMatchObject({
      size: undefined,
      pixels: WIDTH * HEIGHT,
    });
  }
});

test('a second header cannot hide the size of a PNG', () => {
  const [bomb, small] = [solid(RED, { claims: [60_000, 60_000] }), solid(RED)];
  expect(sniff(Buffer.concat([bomb.subarray(0, 33), small.subarray(8)])).pixels).toBe(3.6e9);
});

test.each(['jpeg', 'png', 'webp', 'avif'])('a %s tells a wide gamut', async (format) => {
  expect(sniff(await p3Red(format, { width: 8, height: 8 })).wideGamut).toBe(true);
  expect(sniff(await still(format)).wideGamut).toBeFalsy();
});

test('an sRGB profile is no wide gamut', async () => {
  const tagged = await sharp(solid(RED)).withIccProfile('srgb').jpeg().toBuffer();
  expect(sniff(tagged).wideGamut).toBe(false);
});

test.each(['webp', 'avif'])(
  'a lossy %s is a photograph unless it has transparency',
  async (format) => {
    const translucent = await sharp(solid([255, 0, 0, 128]))
      .toFormat(format)
      .toBuffer();
    expect(sniff(await still(format)).photographic).toBe(true);
    expect(sniff(translucent).photographic).toBe(false);
  },
);

test.each([
  '<svg/>',
  '<svg a="/>" b=\'>\'></svg >\r\n\0\0',
  '<s:svg xmlns:s="http://www.w3.org/2000/svg"></s:svg>',
  '<svg></svg><!-- was </svg> --><?end?>',
  '<!DOCTYPE svg SYSTEM "a>[.dtd"><svg></svg>',
  '<!DOCTYPE svg [<!-- it\'s ]> --><!ENTITY a "]>">]><svg></svg>',
  `<!--${'licence '.repeat(10_000)}--><svg></svg>`,
  `<svg>${'<g/>'.repeat(100_001)}</svg>`,
])('a whole SVG is complete (%#)', (text) => {
  for (const encoding of ['utf8', 'utf16le']) {
    expect(sniff(Buffer.from(text, encoding))).toEqual({ type: 'image/svg+xml', complete: true });
  }
});

test.each([
  '',
  '<!doctype html><svg></svg>',
  '<html><svg></svg></html>',
  '{"error":"<svg/>"}',
  '<svgx></svgx>',
  '<svg a="/>',
  '<svg><svg></svg><g>',
  'BMW is a car maker',
  'GIF89a',
])('%j is no image', (text) => {
  expect(sniff(Buffer.from(text))?.complete).toBeFalsy();
});

test('the public files are all complete', ({ skip }) => {
  skip(corpus().length === 0, NO_CORPUS);
  expect(corpus().filter((path) => !sniff(readFileSync(path))?.complete)).toEqual([]);
});
