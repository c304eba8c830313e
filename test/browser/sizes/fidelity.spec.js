// A rendition of a photo is no further from the true picture than a WebP of quality 75 would be.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { buildSync } from 'esbuild';
import sharp from 'sharp';
import { expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { corpus, NO_CORPUS } from '../../support/pictures.js';
import { script } from '../../support/site.js';

const photos = corpus('photos');
test.skip(photos.length === 0, NO_CORPUS);

/** The steps of a resize that come before the encoder. */
function rasterModule() {
  const contents = ['raster', 'reduction', 'rendition', 'fit'].map(
    (name) => `export * from './${name}.js';`,
  );
  const stdin = { contents: contents.join(''), resolveDir: 'dist/common/image' };
  return buildSync({ stdin, bundle: true, format: 'esm', write: false }).outputFiles[0].text;
}

/** Runs in the page. The browser's own downscale of the original, with no loss, for the server. */
async function sendTruth(url, type, width) {
  const { fitSize, raster, reductionFor, stepSize } = await import('/raster.js');
  const { naturalWidth, naturalHeight } = await imageAt(url);
  const size = { width: naturalWidth, height: naturalHeight };
  const image = { bytes: await (await fetch(url)).arrayBuffer(), type, size };
  const target = fitSize(size, { width });
  const step = stepSize(size, target, false);
  const sizes = step ? [fitSize(size, { ...step, fit: 'exact' }), target] : [target];
  const source = { ...image, reduction: reductionFor(image, sizes) };
  const bitmap = (await raster({ source, sizes, colorSpace: 'srgb' })).at(-1);
  const canvas = new OffscreenCanvas(bitmap.width, bitmap.height);
  canvas.getContext('2d').drawImage(bitmap, 0, 0);
  window.truth = bitmap;
  return [...new Uint8Array(await (await canvas.convertToBlob()).arrayBuffer())];
}

/** Runs in the page. Each way to that width, in dB above the WebP. */
async function margins(url, width) {
  const webp = psnr(truth, await imageAt(`${url}.webp?${width}`));
  const sized = async (at) => await imageAt(`${url}?oic-w=${at}#${Math.random()}`);
  const unkept = { store: { memory: false } };
  const ways = {
    'sized URL': () => sized(width),
    'sized URL from a step': () => sized(width + 1).then(() => sized(width)),
    'load from a rendition': async () => {
      await client.prefetch([url], { width, decode: true, ...unkept });
      return (await client.load(url, { width, ...unkept })).bitmap;
    },
  };
  const results = [];
  for (const [way, make] of Object.entries(ways)) {
    await client.evict(url);
    const picture = await make();
    const { size } = await (await fetch(`${url}?oic-w=${width}`)).blob();
    results.push({ way, size, margin: psnr(truth, picture) - webp });
  }
  return results;
}

test('renditions of the public photos are as true as what next/image serves @full', async ({
  site,
  origin,
}) => {
  test.setTimeout(600_000);
  origin.serve('/raster.js', script(rasterModule()));
  const tab = await site.open();
  const results = [];
  for (const [i, path] of photos.entries()) {
    const url = origin.serve(`/${i}`, readFileSync(path), LASTING);
    const type = path.endsWith('.png') ? 'image/png' : 'image/jpeg';
    for (const width of [200, 400]) {
      const truth = Buffer.from(await tab.run(sendTruth, url, type, width));
      origin.serve(`/${i}.webp`, await sharp(truth).webp({ quality: 75 }).toBuffer());
      const found = await tab.run(margins, url, width);
      results.push(...found.map((each) => ({ photo: basename(path), width, ...each })));
    }
  }
  const sorted = results.map(({ margin }) => margin).sort((a, b) => a - b);
  const sizes = results.filter(({ width, way }) => width === 400 && way === 'sized URL');
  const meanKb = sizes.reduce((sum, { size }) => sum + size, 0) / sizes.length / 1000;
  console.log(
    `Above WebP 75: least ${sorted[0].toFixed(1)} dB, median ${sorted[sorted.length >> 1].toFixed(1)}. Mean size at 400 px: ${meanKb.toFixed(0)} kB.`,
  );
  expect(results.filter(({ margin }) => margin < 0)).toEqual([]);
});
