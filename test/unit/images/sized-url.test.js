import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FITS, parseSizedUrl } from '../../../common/image/sized-url.js';
import { parseSrcset } from '../../../common/image/srcset.js';
import { imageLoader, imageSrcset, imageUrl } from '../../../url/index.js';

test.each([
  ['/a.jpg', '/a.jpg?oic-w=480'],
  ['../a.jpg#top?x', '../a.jpg?oic-w=480#top?x'],
  ['//cdn.test/a.jpg?', '//cdn.test/a.jpg?&oic-w=480'],
  ['HTTPS://cdn.test/a?sig=a%2fb+c~&&x', 'HTTPS://cdn.test/a?sig=a%2fb+c~&&x&oic-w=480'],
  ['/a.jpg?oic-h=9&v=2&oic-fit=cover&oic-w=9', '/a.jpg?v=2&oic-w=480'],
  [' /a.jpg\n', '/a.jpg?oic-w=480'],
  ['data:image/png;base64,AAAA', 'data:image/png;base64,AAAA'],
  ['blob:https://app.test/1', 'blob:https://app.test/1'],
  ['', ''],
])('%j at a width of 480 is %j', (src, sized) => {
  expect(imageUrl(src, { width: 480 })).toBe(sized);
});

test('a size has whole pixels, and an empty one gives the original', () => {
  expect(imageUrl('/a', { width: 266.67, height: 0.2, fit: 'cover' })).toBe(
    '/a?oic-w=267&oic-h=1&oic-fit=cover',
  );
  expect(imageUrl('/a?oic-w=9', {})).toBe('/a');
});

test('a srcset lists each width, and survives a space in the URL', () => {
  expect(imageSrcset('/my cat.jpg', [240, 479.6])).toBe(
    '/my%20cat.jpg?oic-w=240 240w, /my%20cat.jpg?oic-w=480 480w',
  );
});

test('the loader takes what Next.js and Angular pass', () => {
  expect(imageLoader({ src: '/a.jpg', width: 640, quality: 75 })).toBe('/a.jpg?oic-w=640');
  expect(imageLoader({ src: 'a.jpg', width: 30, isPlaceholder: true })).toBe('a.jpg?oic-w=30');
  expect(imageLoader({ src: 'a.jpg' })).toBe('a.jpg');
});

test.each([
  ['/my photo.png', 64, '/my%20photo.png?oic-w=64'],
  ['/my photo.png', undefined, '/my%20photo.png'],
  [' /a\tb.png\n', 64, '/ab.png?oic-w=64'],
  [',a,b,', undefined, '%2Ca,b%2C'],
])("the loader's URL for %j is one entry of a srcset", (src, width, url) => {
  expect(parseSrcset(`${imageLoader({ src, width })} 64w`)).toEqual([
    { url, descriptors: ['64w'] },
  ]);
});

test.each([
  ['src must be a string.', () => imageUrl(undefined, { width: 1 })],
  ['size must be an object such as { width: 480 }.', () => imageUrl('/a', 480)],
  ['width must be a finite number above 0.', () => imageUrl('/a', { width: '480' })],
  ['width must be a finite number above 0.', () => imageLoader({ src: '/a', width: 0 })],
  ['height must be a finite number above 0.', () => imageUrl('/a', { height: Number.NaN })],
  ['fit must be one of contain, cover, balance, exact.', () => imageUrl('/a', { fit: 'fill' })],
  ['widths must be an array.', () => imageSrcset('/a', 480)],
  ['width must be a finite number above 0.', () => imageSrcset('/a', [240, undefined])],
])('a bad argument says: %s', (message, call) => {
  expect(call).toThrow(expect.objectContaining({ code: 'invalid', message }));
});

test.each([
  ['/a?oic-h=20&x=%7e&oic-w=10.4', '/a?x=%7e', { width: 10, height: 20 }],
  ['/a?oic-w=10&oic-w=20', '/a', { width: 20 }],
  ['/oic-w=1?xoic-w=1&oic-wide=1&u=?oic-w=1#&oic-w=1', undefined, undefined],
  ['/a?oic-fit=cover', '/a', undefined],
  ['/a?oic-w=10&oic-fit=fill', '/a', undefined],
  ['/a?oic-w=10&oic-h', '/a', undefined],
  ...['0', '-1', '1e3', '0x10', '10px', 'NaN', '9'.repeat(400)].map((width) => [
    `/a?v=1&oic-w=${width}`,
    '/a?v=1',
    undefined,
  ]),
])('%s is parsed', (href, original, box) => {
  expect(parseSizedUrl(href)).toEqual({ original: original ?? href, box });
});

test('parsing gives back the URL byte for byte, and the last size that it was given', () => {
  const piece = fc.constantFrom(...'?&=#/+;aé', '%2f', '%', 'oic-', 'oic-x=1');
  const src = fc.array(piece).map((pieces) => `/${pieces.join('')}`);
  const length = fc.integer({ min: 1, max: 99_999 });
  const fields = { width: length, height: length, fit: fc.constantFrom(...FITS) };
  const size = fc.record(fields, { requiredKeys: ['width'] });
  fc.assert(
    fc.property(src, size, size, (original, earlier, box) => {
      expect(parseSizedUrl(imageUrl(imageUrl(original, earlier), box))).toEqual({ original, box });
    }),
  );
});
