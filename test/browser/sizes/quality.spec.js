import { expect, test } from '../../support/fixtures.js';
import { BLACK, p3Red, painted, quarters, RED, WHITE } from '../../support/pictures.js';
import { openPlain } from './plain-page.js';

const FRESH = { 'cache-control': 'max-age=3600' };

/** Runs in the page. Gives the sizes that differ from the original in `<img>`. */
async function wrongSizes(url) {
  const corners = (source) => {
    const data = pixels(source, 4, 4);
    return [0, 3, 12, 15]
      .map((at) => [...data.slice(at * 4, at * 4 + 3)].map((value) => value > 127))
      .join();
  };
  const original = await imageAt(url);
  const wrong = [];
  // The first is made from the original, and the others from its rendition where it has one.
  for (const fit of ['cover', 'contain', 'balance', 'exact']) {
    const image = await imageAt(`${url}?oic-w=120&oic-h=60&oic-fit=${fit}`);
    const ratio = fit === 'exact' ? 2 : original.width / original.height;
    const hasShape = image.width <= 120 && Math.abs(image.width / image.height / ratio - 1) < 0.03;
    if (!hasShape || corners(image) !== corners(original)) wrong.push(fit);
  }
  return wrong;
}

// WebKit halves even sides as it decodes, and odd ones afterwards.
for (const [format, width, height] of [
  ['jpeg', 1200, 800],
  ['jpeg', 1203, 800],
  ['png', 900, 600],
  ['webp', 900, 600],
  ['avif', 300, 200],
]) {
  test(`EXIF orientations 1 to 8 of a ${width} px ${format} are upright at every fit`, async ({
    site,
    origin,
  }) => {
    const picture = quarters(width, height);
    const tab = await openPlain(site);
    for (let orientation = 1; orientation <= 8; orientation++) {
      const turned = picture.clone().withMetadata({ orientation });
      const body = await turned.toFormat(format, format === 'avif' ? { effort: 0 } : {}).toBuffer();
      const url = origin.serve(`/${orientation}.${format}`, body, FRESH);
      expect(await tab.run(wrongSizes, url), `orientation ${orientation}`).toEqual([]);
    }
  });
}

for (const [format, options] of [['png'], ['jpeg', { quality: 100 }]]) {
  test(`fine stripes in a ${format} shrink to grey`, async ({ site, origin }) => {
    const tab = await openPlain(site);
    for (const [period, width] of [
      [2, 2000],
      [3, 2000],
      [2, 2001],
    ]) {
      const stripes = painted(width, 1000, (x) => (x % period ? BLACK : WHITE));
      const url = origin.serve(
        `/${period}-${width}`,
        await stripes.toFormat(format, options).toBuffer(),
        FRESH,
      );
      const row = await tab.run(async (url) => {
        const image = await imageAt(`${url}?oic-w=200`);
        const greens = pixels(image, 200, 100).filter((_, i) => i % 4 === 1);
        return { width: image.width, greens: [...greens.slice(50 * 200 + 4, 51 * 200 - 4)] };
      }, url);
      const errors = row.greens.map((green) => Math.abs(green - 255 / period));
      expect(row.width).toBe(200);
      expect(Math.max(...errors), url).toBeLessThan(24);
    }
  });
}

for (const [format, options] of [['png'], ['webp'], ['avif', { effort: 0 }]]) {
  test(`transparency in a ${format} stays, with no dark fringe`, async ({ site, origin }) => {
    const thirds = painted(
      1200,
      600,
      (x) => [[0, 0, 0, 0], [255, 0, 0, 128], RED][Math.floor(x / 400)],
    );
    const url = origin.serve('/a', await thirds.toFormat(format, options).toBuffer(), FRESH);
    const tab = await openPlain(site);
    for (const width of [900, 100]) {
      const seen = await tab.run(async (url) => {
        const image = await imageAt(url);
        const data = pixels(image, image.width, image.height);
        const pixelAt = (x) => [...data.slice(4 * Math.floor(x), 4 * Math.floor(x) + 4)];
        const alphas = [1, 3, 5].map((sixths) => pixelAt((image.width * sixths) / 6)[3]);
        return { width: image.width, alphas, redAtEdge: pixelAt(image.width / 3)[0] };
      }, `${url}?oic-w=${width}`);
      expect(seen).toMatchObject({ width, alphas: [0, expect.closeTo(128, -1), 255] });
      // A lossy encoder has blurred the colour of the edge already.
      if (format === 'png') expect(seen.redAtEdge).toBeGreaterThan(240);
    }
  });
}

/** Runs in the page. Clipped to sRGB, the green of Display P3's red would be 51. */
async function inP3(url) {
  const image = await imageAt(url);
  const context = new OffscreenCanvas(1, 1).getContext('2d', { colorSpace: 'display-p3' });
  context.drawImage(image, 0, 0, 1, 1);
  const { data, colorSpace } = context.getImageData(0, 0, 1, 1);
  return { colorSpace, width: image.width, isWide: data[1] < 10 };
}

for (const format of ['jpeg', 'png', 'webp', 'avif']) {
  test(`a Display P3 ${format} keeps its gamut at every size`, async ({ site, origin }) => {
    const url = origin.serve('/a', await p3Red(format), FRESH);
    const tab = await openPlain(site);
    const { colorSpace } = await tab.run(inP3, url);
    test.skip(colorSpace !== 'display-p3', 'it lacks a Display P3 canvas');
    for (const width of [200, 100, 300, 1000]) {
      expect(await tab.run(inP3, `${url}?oic-w=${width}`)).toMatchObject({ width, isWide: true });
    }
  });
}

test('a large size of a lossy WebP is a JPEG, since a lossless one would outweigh it @engines', async ({
  site,
  origin,
  engine,
}) => {
  const picture = quarters(1200, 800).removeAlpha();
  const lossy = origin.serve('/lossy', await picture.clone().webp().toBuffer(), FRESH);
  const lossless = origin.serve(
    '/lossless',
    await picture.webp({ lossless: true }).toBuffer(),
    FRESH,
  );
  const tab = await openPlain(site);
  const typeOf = async (url) => (await tab.fetched(`${url}?oic-w=900`)).headers['content-type'];
  const smallestLossless = engine === 'webkit' ? 'image/png' : 'image/webp';
  expect([await typeOf(lossy), await typeOf(lossless)]).toEqual(['image/jpeg', smallestLossless]);
});
