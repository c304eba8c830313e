import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sniff } from '../../../common/format/sniff.js';
import { animation, corpus, GREEN, NO_CORPUS, painted, RED } from '../../support/pictures.js';

const noise = painted(33, 21, (x, y) => [x * 7, y * 11, (x * y) % 256, 255]);
const still = (format, options) => noise.clone().toFormat(format, options).toBuffer();
const SVG =
  '<?xml version="1.0"?>\n<!-- a > b -->\n<!DOCTYPE svg [<!ENTITY a "b">]>\n<svg xmlns="http://www.w3.org/2000/svg"><g id="a"></g></svg>';

const samples = [
  ['image/jpeg', await still('jpeg')],
  ['image/jpeg', await still('jpeg', { progressive: true })],
  ['image/png', await still('png')],
  ['image/gif', await still('gif')],
  ['image/webp', await still('webp')],
  ['image/webp', await still('webp', { lossless: true })],
  ['image/avif', await still('avif')],
  ['image/gif', await animation([RED, GREEN], 'gif'), true],
  ['image/webp', await animation([RED, GREEN], 'webp'), true],
  ['image/svg+xml', Buffer.from(SVG)],
  ['image/svg+xml', Buffer.from(`\ufeff${SVG}`, 'utf16le')],
];

describe.each(samples)('%s (%#)', (type, bytes, animated = false) => {
  test('is recognised', () => {
    const format = sniff(bytes);
    expect([format.type, format.complete, !!format.animated]).toEqual([type, true, animated]);
    if (!type.includes('svg')) expect(format.pixels).toBe(animated ? 800 : 33 * 21);
  });

  test('is not complete when cut anywhere', () => {
    const passing = [...bytes.keys()].filter(
      (length) => sniff(bytes.subarray(0, length))?.complete,
    );
    expect(passing).toEqual([]);
  });
});

test.each([
  '',
  '<!doctype html><svg></svg>',
  '<html><svg></svg></html>',
  '{"error":"<svg/>"}',
  '<svgx></svgx>',
  'BMW is a car maker',
  'GIF89a',
])('%j is no image', (text) => {
  expect(sniff(Buffer.from(text))?.complete).toBeFalsy();
});

function survivesDamage(files) {
  const edit = fc.tuple(
    fc.oneof(fc.nat(200), fc.nat()),
    fc.oneof(fc.constantFrom(0, 1, 0xff), fc.nat(255)),
  );
  const property = fc.property(
    fc.nat(files.length - 1),
    fc.array(edit),
    fc.option(fc.nat()),
    (index, edits, cut) => {
      const bytes = Buffer.from(files[index]);
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      const { pixels = 0, size } =
        sniff(bytes.subarray(0, cut === null ? undefined : cut % bytes.length)) ?? {};
      return pixels >= 0 && (!size || (size.width > 0 && size.width * size.height === pixels));
    },
  );
  expect(fc.check(property, { numRuns: 4000 })).toMatchObject({ failed: false });
}

test('cut and mutated files never throw, hang or give an impossible size', () => {
  survivesDamage(samples.map(([, bytes]) => bytes));
});

test('the same holds for the public files, which are all complete', ({ skip }) => {
  const files = corpus().map((path) => readFileSync(path));
  skip(files.length === 0, NO_CORPUS);
  expect(files.filter((bytes) => !sniff(bytes)?.complete)).toEqual([]);
  survivesDamage(files.filter(({ length }) => length < 500_000));
});
