import { expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import {
  animation,
  BLACK,
  BLUE,
  GREEN,
  painted,
  photo,
  quarters,
  RED,
  sha256,
  solid,
  WHITE,
} from '../../support/pictures.js';

test('each fit gives its size, and all sizes share one download', async ({ site, origin }) => {
  const url = origin.serve('/a.jpg', await photo(RED, { width: 1200, height: 800 }), LASTING);
  const box = { width: 400, height: 100, scale: 1 };
  const cases = [
    [box, '150x100'],
    [{ ...box, fit: 'cover' }, '400x267'],
    [{ ...box, fit: 'balance' }, '245x163'],
    [{ ...box, fit: 'exact' }, '400x100'],
    [{ height: 100, scale: 2 }, '300x200'],
    [{ width: 2400 }, '1200x800'],
    [{ width: 2400, upscale: true }, '2400x1600'],
    [{ maxDecodedBytes: 60_000 }, '150x100'],
  ];
  const tab = await site.open();
  const results = await tab.run(
    (url, cases) => Promise.all(cases.map(([options]) => load(url, options))),
    url,
    cases,
  );
  expect(results).toMatchObject(
    cases.map(([, size]) => ({ size, natural: '1200x800', colour: 'red' })),
  );
  expect(origin.count('/a.jpg')).toBe(1);
});

/** Runs in the page: every way to decode a file, against `<img>`. Gives those that differ. */
async function wrongWays(url) {
  const corners = (source) => {
    const data = pixels(source, 4, 4);
    return [0, 3, 12, 15]
      .map((at) => [...data.slice(at * 4, at * 4 + 3)].map((value) => +(value > 127)).join(''))
      .join();
  };
  const reference = await imageAt(url);
  const box = { width: 120, height: 60 };
  const wrong = [];
  const attempt = async (options) => {
    const image = await client.load(url, options);
    const { width, height } = image.bitmap;
    const skew =
      options.fit === 'exact'
        ? width / height / 2
        : width / height / (reference.width / reference.height);
    const right =
      corners(image.bitmap) === corners(reference) &&
      image.naturalWidth === reference.width &&
      Math.abs(skew - 1) < 0.03;
    if (!right) wrong.push(options);
    image.release();
  };
  const original = { store: { rendition: false, memory: false } };
  await attempt(original);
  for (const fit of ['contain', 'cover', 'balance', 'exact'])
    await attempt({ ...box, fit, ...original });
  await client.evict(url);
  await client.prefetch([url], { width: 200, height: 200, store: { original: false } });
  for (const fit of ['contain', 'cover', 'balance', 'exact'])
    await attempt({ ...box, fit, cache: 'only-if-cached' });
  return wrong;
}

// These sizes take the decoder's own downscaling, the main thread and the decoding thread.
for (const [format, width, height] of [
  ['jpeg', 1203, 801],
  ['png', 900, 600],
  ['png', 1800, 1200],
  ['webp', 900, 600],
]) {
  test(`EXIF orientations 1 to 8 of a ${width} px ${format} are upright at every fit and from a rendition`, {
    tag: format === 'jpeg' ? [] : '@slow',
  }, async ({ site, origin }) => {
    test.setTimeout(180_000);
    const picture = quarters(width, height);
    const tab = await site.open();
    for (let orientation = 1; orientation <= 8; orientation++) {
      const body = await picture.clone().withMetadata({ orientation }).toFormat(format).toBuffer();
      expect(
        await tab.run(wrongWays, origin.serve(`/${orientation}.${format}`, body)),
        `${orientation}`,
      ).toEqual([]);
    }
  });
}

for (const format of ['png', 'jpeg']) {
  test(`fine stripes in a ${format} shrink to grey`, async ({ site, origin }) => {
    const tab = await site.open();
    for (const period of [2, 3]) {
      const stripes = painted(2000, 1000, (x) => (x % period ? BLACK : WHITE));
      const url = origin.serve(
        `/${period}`,
        await stripes.toFormat(format, format === 'jpeg' ? { quality: 100 } : {}).toBuffer(),
      );
      for (const rendition of [false, true]) {
        const row = await tab.run(
          async (url, rendition) => {
            const { bitmap } = await client.load(url, {
              width: 200,
              store: { rendition, memory: false },
            });
            return [...pixels(bitmap, 200, 100).slice(40_016, 40_784)].filter(
              (_, i) => i % 4 === 1,
            );
          },
          url,
          rendition,
        );
        expect(
          Math.max(...row.map((value) => Math.abs(value - 255 / period))),
          `period ${period}`,
        ).toBeLessThan(24);
      }
    }
  });
}

test('a file that declares more than maxPixels is refused, and stays cached as bytes', async ({
  site,
  origin,
}) => {
  const bomb = solid(RED, { claims: [60_000, 60_000] });
  const url = origin.serve('/bomb.png', bomb);
  const tab = await site.open();
  expect((await tab.load(url, { width: 10 })).code).toBe('too-large');
  expect((await tab.call('probe', url)).code).toBe('too-large');
  expect(await tab.bytes(url)).toBe(sha256(bomb));
  expect(
    (await (await site.open({ maxPixels: 63 })).load(origin.serve('/a.png', solid(RED)))).code,
  ).toBe('too-large');
});

test('a file that does not decode gives decode, with no second download', async ({
  site,
  origin,
}) => {
  const body = solid(RED);
  body[25] = 5; // No such colour type.
  const url = origin.serve('/a.png', body, LASTING);
  const tab = await site.open();
  for (const _ of [1, 2]) expect((await tab.load(url)).code).toBe('decode');
  expect(origin.count('/a.png')).toBe(1);
});

test('probe gives size, type and animation, and leaves nothing in memory', async ({
  site,
  origin,
}) => {
  const turned = await painted(30, 20, () => RED)
    .withMetadata({ orientation: 6 })
    .jpeg()
    .toBuffer();
  const tab = await site.open();
  expect(await tab.call('probe', origin.serve('/a', turned))).toEqual({
    width: 20,
    height: 30,
    type: 'image/jpeg',
    animated: false,
  });
  expect(await tab.call('probe', origin.serve('/b', await animation([RED, BLUE], 'gif')))).toEqual({
    width: 40,
    height: 20,
    type: 'image/gif',
    animated: true,
  });
  expect(await tab.memory()).toMatchObject({ entries: 0, liveEntries: 0 });
});

test('a source may be a Blob, a File, bytes, a data: URL or a scheme with a loader', async ({
  site,
}) => {
  const results = await (await site.open()).run(
    async (list) => {
      const bytes = new Uint8Array(list);
      const blob = new Blob([bytes]);
      const padded = new Uint8Array([0, ...list]).subarray(1);
      start({
        loaders: {
          asset: async (url) =>
            url.pathname === 'logo' ? blob : Promise.reject(new Error('no such asset')),
        },
      });
      const sources = [
        blob,
        new File([bytes], 'a.png'),
        bytes.buffer,
        padded,
        `data:;base64,${btoa(String.fromCharCode(...list))}`,
        URL.createObjectURL(blob),
        new URL('asset:logo'),
      ];
      const colours = (await Promise.all(sources.map((source) => load(source)))).map(
        (result) => result.colour,
      );
      return [
        colours,
        (await load(blob)).from,
        await client.evict('asset:logo'),
        await load('asset:other'),
        await load(new Blob(['text'])),
      ];
    },
    [...solid(GREEN)],
  );
  expect(results).toMatchObject([
    Array(7).fill('green'),
    'memory',
    true,
    { message: expect.stringContaining('no such asset') },
    { code: 'not-an-image' },
  ]);
});

test('SVG is drawn sharply at the asked size, and never gets a blob: URL', async ({
  site,
  origin,
}) => {
  const svg =
    '<svg xmlns="http://www.w3.org/2000/svg" width="4" height="2"><title>żółw</title><path d="M0 0h2v2H0z" fill="red"/></svg>';
  const url = origin.serve('/a.svg', { body: svg }, { 'content-type': 'image/svg+xml' });
  const result = await (await site.open()).run(async (url) => {
    let blobUrls = 0;
    URL.createObjectURL = () => `${blobUrls++}`;
    const { bitmap, naturalWidth } = await client.load(url, { width: 800 });
    const edge = [...pixels(bitmap, 800, 400).slice(399 * 4, 401 * 4)];
    return { width: bitmap.width, naturalWidth, edge, info: await client.probe(url), blobUrls };
  }, url);
  expect(result).toMatchObject({
    width: 800,
    naturalWidth: 4,
    edge: [...RED, 0, 0, 0, 0],
    info: { type: 'image/svg+xml' },
    blobUrls: 0,
  });
});

test('a bitmap works as a WebGL texture', async ({ site, origin, engine }) => {
  const url = origin.serve('/a.jpg', await photo(BLUE));
  const pixel = await (await site.open()).run(async (url) => {
    const gl = document.createElement('canvas').getContext('webgl');
    if (!gl) return undefined;
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texImage2D(
      gl.TEXTURE_2D,
      0,
      gl.RGBA,
      gl.RGBA,
      gl.UNSIGNED_BYTE,
      (await client.load(url, { width: 64 })).bitmap,
    );
    gl.bindFramebuffer(gl.FRAMEBUFFER, gl.createFramebuffer());
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, texture, 0);
    const pixel = new Uint8Array(4);
    gl.readPixels(5, 5, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
    return [...pixel].map((value) => Math.round(value / 15) * 15);
  }, url);
  test.skip(!pixel && engine !== 'chromium', 'it lacks WebGL without a GPU');
  expect(pixel).toEqual(BLUE);
});
