// What the resizer decides before it touches a pixel. The browser tests cover the rest.
import { expect, test, vi } from 'vitest';
import { canResize, Resizer } from '../../../common/image/resizer.js';
import { targetSize } from '../../../common/image/shrink.js';
import { ANIMATIONS, HEIGHT, STILLS, turned, UNCHECKED, UNSIZED, WIDTH } from './samples.js';

const bufferOf = (bytes) => Uint8Array.from(bytes).buffer;
const PIXELS = WIDTH * HEIGHT;

test.each(STILLS)('a still %s can shrink, within the pixel limit (%#)', (_, bytes) => {
  const buffer = bufferOf(bytes);
  expect(canResize(buffer, { box: { width: WIDTH - 1 }, isExact: true }, PIXELS)).toBe(true);
  expect(canResize(buffer, { box: { width: WIDTH - 1 }, isExact: true }, PIXELS - 1)).toBe(false);
  expect(canResize(buffer, { box: { width: WIDTH }, isExact: true }, PIXELS)).toBe(false);
  expect(
    canResize(buffer, { box: { width: 2 * WIDTH, upscale: true }, isExact: true }, Infinity),
  ).toBe(false);
});

test.each([...ANIMATIONS, ...UNSIZED, ...UNCHECKED])('this %s is left alone (%#)', (_, bytes) => {
  expect(canResize(bufferOf(bytes), { box: { width: 1 }, isExact: true }, Infinity)).toBe(false);
});

test('a rendition is not enlarged to a size that its original could give', () => {
  const natural = { width: 10 * WIDTH, height: 10 * HEIGHT };
  const rendition = { width: WIDTH, height: HEIGHT };
  expect(targetSize(rendition, { width: 10 }, natural)).toMatchObject({ width: 10 });
  const taller = { width: 10, height: 2 * HEIGHT, fit: 'exact' };
  expect(targetSize(rendition, taller, natural)).toBeUndefined();
});

test('an image whose size only a decoder can tell is worth a try', async () => {
  expect(
    canResize(bufferOf(await turned('png')), { box: { width: 1000 }, isExact: true }, Infinity),
  ).toBe(true);
});

test('few originals are read at once, renditions pass them, and an abandoned one is never read', async () => {
  const resizer = new Resizer(Infinity);
  const reads = new Map();
  const resize = (name, { signal = new AbortController().signal, natural } = {}) => {
    const read = () => new Promise((_, fail) => reads.set(name, fail));
    const request = {
      read,
      natural,
      box: { width: 1 },
      original: { type: 'image/png', length: 1 },
      keepsOriginal: true,
    };
    return resizer.resize(request, { signal, urgency: () => 0 });
  };
  const leaving = new AbortController();
  const [first] = [resize('first'), resize('second')];
  const abandoned = resize('abandoned', { signal: leaving.signal });
  resize('last');
  resize('rendition', { natural: { width: 9, height: 9 } });
  await vi.waitFor(() => expect([...reads.keys()]).toEqual(['first', 'second', 'rendition']));

  leaving.abort('enough');
  await expect(abandoned).rejects.toBe('enough');
  reads.get('first')(new Error('The store failed.'));
  expect(await first).toBeUndefined();
  await vi.waitFor(() => expect([...reads.keys()].slice(3)).toEqual(['last']));
});
