import { readFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import sharp from 'sharp';
import { expect, test } from '../../support/fixtures.js';
import { corpus, NO_CORPUS, sha256 } from '../../support/pictures.js';

const files = corpus();
test.skip(files.length === 0, NO_CORPUS);

function serveAll(origin, paths) {
  return paths.map((path) => {
    const body = readFileSync(path);
    const type = path.endsWith('.svg') ? 'image/svg+xml' : 'application/octet-stream';
    const name = relative(process.env.IMAGE_CORPUS, path).replace(/[^\w.]/g, '-');
    return { url: origin.serve(`/${name}`, body, { 'content-type': type }), hash: sha256(body) };
  });
}

/** How the library's view of a file differs from that of `<img>`. */
async function disagreement(url, shownWithoutWorker) {
  const reference = await imageAt(url);
  if (!!reference !== shownWithoutWorker)
    return `<img> ${reference ? 'shows' : 'does not show'} it`;
  const image = await client.load(url, { store: { memory: false } }).catch((error) => error);
  if (!reference) return image.code === 'decode' ? undefined : `load gave ${image.code}`;
  if (image.code) {
    // An `<img>` reports a load once it has the header, even if no pixel can be decoded.
    const blank = pixels(reference, 16, 16).every((value) => value === 0);
    return blank && image.code === 'decode' ? undefined : `load gave ${image.code}`;
  }

  const info = await client.probe(url);
  const sizes = [
    [reference.naturalWidth || 300, reference.naturalHeight || 150],
    [info.width, info.height],
    [image.naturalWidth, image.naturalHeight],
    [image.bitmap.width, image.bitmap.height],
  ].map(String);
  const closeness = psnr(image.bitmap, reference);
  image.release();
  if (new Set(sizes).size > 1) return `sizes ${sizes.join(' ')}`;
  return closeness < 40 ? `${closeness} dB` : undefined;
}

test('every public file is stored, and agrees with <img> offline @slow', async ({
  site,
  origin,
}) => {
  test.setTimeout(600_000);
  const served = serveAll(origin, files);
  const urls = served.map(({ url }) => url);
  const shows = await (await site.blank()).run(
    async (urls) => Promise.all(urls.map(async (url) => !!(await imageAt(url)))),
    urls,
  );
  expect((await (await site.open()).call('prefetch', urls)).failed).toEqual([]);

  const tab = await site.offline();
  const problems = {};
  for (const [i, { url, hash }] of served.entries()) {
    problems[basename(url)] = await tab.run(disagreement, url, shows[i]);
    expect(await tab.bytes(url), url).toBe(hash);
  }
  expect(problems).toEqual({});
  expect(await tab.disk()).toMatchObject({ entries: files.length, misses: 0 });
});

/** A downscale from a rendition that was made for the width `first`, in dB against one from the original and one by libvips. */
async function renditionLoss(url, width, first) {
  await client.clear();
  const unkept = { memory: false };
  const direct = await client.load(url, { width, store: { ...unkept, rendition: false } });
  await client.prefetch([url], { width: first, decode: true, store: unkept });
  if ((await renditions()).length === 0) return [];
  const { bitmap } = await client.load(url, { width });
  const independent = await imageAt(`${url}.png?width=${width}&height=${bitmap.height}`);
  return [{ url, width, direct: psnr(bitmap, direct.bitmap), libvips: psnr(bitmap, independent) }];
}

test('renditions of the public photos lose nothing that shows @slow', async ({
  site,
  origin,
  engine,
}) => {
  test.setTimeout(600_000);
  const tab = await site.open();
  const photos = corpus('photos');
  const results = [];
  for (const [i, { url }] of serveAll(origin, photos).entries()) {
    origin.serve(`${new URL(url).pathname}.png`, ({ query }) => {
      const size = { width: Number(query.get('width')), height: Number(query.get('height')) };
      const filter = { fit: 'fill', kernel: 'mitchell', fastShrinkOnLoad: false };
      return sharp(photos[i])
        .rotate()
        .resize({ ...size, ...filter })
        .png()
        .toBuffer();
    });
    // The same width reads the tile, and another reads the step.
    for (const [width, first] of [
      [100, 101],
      [200, 200],
      [200, 201],
      [300, 300],
      [320, 319],
      [400, 400],
      [400, 401],
    ])
      results.push(...(await tab.run(renditionLoss, url, width, first)));
  }
  // Other engines' filters differ more from libvips's, with a rendition or without.
  const floors = { direct: 35, libvips: engine === 'chromium' ? 35 : 25 };
  for (const [reference, floor] of Object.entries(floors)) {
    const sorted = results.map((result) => result[reference].toFixed(1)).sort((a, b) => a - b);
    console.log(
      `PSNR against ${reference}: least ${sorted[0]}, median ${sorted[sorted.length >> 1]} dB`,
    );
    expect(results.filter((result) => result[reference] < floor)).toEqual([]);
  }
});
