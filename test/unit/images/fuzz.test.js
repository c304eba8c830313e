import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sniff } from '../../../common/format/sniff.js';
import { corpus, NO_CORPUS, pngChunk } from '../../support/pictures.js';
import { box, latin1, SAMPLES } from './samples.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 10_000);

/** Most of the structure is near the start, and lengths go wrong at their extremes. */
const offset = fc.oneof(fc.nat(400), fc.nat());
const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
const mutation = fc.record({
  kind: fc.constantFrom('overwrite', 'overwrite', 'insert', 'remove', 'repeat', 'cut'),
  offset,
  length: fc.constantFrom(1, 1, 2, 4, 12, 100),
  byte,
});

function mutate(bytes, { kind, offset, length, byte }) {
  const at = offset % (bytes.length + 1);
  const [before, part, after] = [
    bytes.subarray(0, at),
    bytes.subarray(at, at + length),
    bytes.subarray(at + length),
  ];
  const filler = Buffer.alloc(length, byte);
  const rest = {
    overwrite: [filler, after],
    insert: [filler, part, after],
    remove: [after],
    repeat: [part, part, after],
    cut: [],
  };
  return Buffer.concat([before, ...rest[kind]]);
}

function expectToSurviveDamage(files) {
  const mutations = fc.array(mutation, { minLength: 1, maxLength: 5 });
  const property = fc.property(fc.nat(files.length - 1), mutations, (index, mutations) => {
    const {
      pixels = 0,
      size,
      complete,
      missingEnd,
    } = sniff(mutations.reduce(mutate, files[index])) ?? {};
    const hasSoundSize = !size || (size.width > 0 && size.width * size.height === pixels);
    return pixels >= 0 && hasSoundSize && !(complete && missingEnd);
  });
  fc.assert(property, { numRuns: RUNS });
}

test('damaged files of every format never throw, hang or give an impossible size', () => {
  expectToSurviveDamage(SAMPLES.map(([, bytes]) => bytes));
});

test('the same holds for the public files', ({ skip }) => {
  const files = corpus().map((path) => readFileSync(path));
  skip(files.length === 0, NO_CORPUS);
  expectToSurviveDamage(files.filter(({ length }) => length < 200_000));
});

/** A file of about `length` bytes: a start, and one piece over and over. */
const repeated = (start, piece, length) =>
  Buffer.concat([latin1(start), Buffer.alloc(length, latin1(piece))]);

const PNG = '\x89PNG\r\n\x1a\n';
const WEBP = 'RIFF\0\0\0\0WEBPVP8X\x0a\0\0\0\0\0\0\0\0\0\0\0\0\0';
const AVIF = box('ftyp', latin1('avif'));
const ENDLESS_EXIF = 'MM\0*\0\0\0\x08\xff\xff';
const ENDLESS_PROFILE = `${'\0'.repeat(128)}\xff\xff\xff\xff`;

const REPETITIVE = {
  'JPEG padding': ['\xff\xd8', '\xff'],
  'empty JPEG segments': ['\xff\xd8', '\xff\xe0\0\0'],
  'JPEG segments whose EXIF overruns them': ['\xff\xd8', `\xff\xe1\0\x12Exif\0\0${ENDLESS_EXIF}`],
  'JPEG segments whose profile overruns them': [
    '\xff\xd8',
    `\xff\xe2\0\x94ICC_PROFILE\0\x01\x01${ENDLESS_PROFILE}`,
  ],
  'empty PNG chunks': [PNG, pngChunk('IDAT')],
  'PNG chunks whose EXIF overruns them': [PNG, pngChunk('eXIf', latin1(ENDLESS_EXIF))],
  'empty GIF frames': ['GIF89a\x01\0\x01\0\0\0\0', `,${'\0'.repeat(11)}`],
  'WebP chunks whose EXIF overruns them': [WEBP, `EXIF\x0a\0\0\0${ENDLESS_EXIF}`],
  'boxes shorter than their heads': [AVIF, '\0\0\0\x02free'],
  'long boxes of no length': [AVIF, `\0\0\0\x01free${'\0'.repeat(8)}`],
  'meta boxes': [AVIF, box('meta', Buffer.alloc(4), box('iprp', box('ipco', box('irot'))))],
  'empty icons': ['\0\0\x01\0\x01\0', '\0'],
};

test.each(Object.entries(REPETITIVE))(
  'each byte of %s is read only a few times',
  (_, [start, piece]) => {
    const bytes = repeated(start, piece, 20_000);
    let reads = 0;
    const counting = (target) =>
      new Proxy(target, {
        get(_, name) {
          if (name === 'subarray') return (...range) => counting(target.subarray(...range));
          if (++reads > 20 * bytes.length) throw new Error('Too many reads.');
          return target[name];
        },
      });
    expect(sniff(counting(bytes)).type).toMatch(/^image\//);
  },
);

// Steps through text cannot be counted. In linear time these take milliseconds, and in quadratic
// time they would take many seconds.
const REPETITIVE_MARKUP = [
  ['', ' '],
  ['', '<!--'],
  ['', '<!---->'],
  ['', '<?'],
  ['<', 'a'],
  ['<', 'a:'],
  ['<!DOCTYPE', '['],
  ['<!DOCTYPE [', '] '],
  ['<!DOCTYPE [', '<!--'],
  ['<svg ', '"'],
  ['<svg ', '<?'],
  ['<svg>', '</svg'],
  ['<svg>', '</svg> '],
  ['<svg>', '</svg><!--'],
  ['<svg>', '</svg><?a?>x'],
];

test.each(REPETITIVE_MARKUP)('%j and then %j over and over is soon judged', (start, piece) => {
  const bytes = repeated(start, piece, 250_000);
  const before = process.cpuUsage();
  for (let i = 0; i < 10; i++) sniff(bytes);
  expect(process.cpuUsage(before).user / 1e6, 'seconds of CPU').toBeLessThan(2);
});
