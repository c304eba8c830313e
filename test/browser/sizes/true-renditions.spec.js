// A rendition is the whole picture, at the browser's own size, and lighter than its original.
import { randomBytes } from 'node:crypto';
import sharp from 'sharp';
import { laidOutAt } from '../../../dist/sw/sizes/density.js';
import { Browser } from '../../support/browser.js';
import { view } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLACK, BLUE, painted, photo, RED, scenery, WHITE } from '../../support/pictures.js';
import { Site } from '../../support/site.js';
import { openPlain, shown } from './plain-page.js';

const RESIZERS = { 'the worker': openPlain, "a page's thread": (site) => site.open() };

/** Runs in the page. The pixel at each pair of fractions. */
async function pixelsAt(url, places) {
  const image = await imageAt(url);
  const data = pixels(image, image.width, image.height);
  return places.map(([x, y]) => {
    const at = Math.round(y * (image.height - 1)) * image.width + Math.round(x * (image.width - 1));
    return [...data.slice(4 * at, 4 * at + 4)];
  });
}

test('where a canvas reads back stripes, the original shows and no rendition is stored @engines', async ({
  engine,
}) => {
  test.skip(engine !== 'firefox', 'it lacks privacy.resistFingerprinting');
  const browser = new Browser(engine, { 'privacy.resistFingerprinting': true });
  const site = await Site.create(browser);
  try {
    const url = site.origin.serve('/a.jpg', await photo(RED), LASTING);
    const tab = await site.open();
    await tab.run(async (url) => {
      document.body.style.margin = 0;
      const size = 'style="display: block; width: 300px; height: 200px"';
      const element = mount(
        `<img ${size} src="${url}?oic-w=300"><cached-image ${size} src="${url}">`,
      );
      await Promise.all([reaches(element, 'loaded'), document.images[0].decode()]);
      await client.prefetch([url], { width: 100, pin: 'a', store: { original: false } });
    }, url);
    const redOnScreen = async () => {
      const clip = { x: 0, y: 0, width: 300, height: 400 };
      const { channels } = await sharp(await tab.page.screenshot({ clip })).stats();
      return channels[0].min > 240 && channels[1].max < 15;
    };
    await eventually(redOnScreen).toBe(true);
    expect(await tab.renditions()).toEqual([]);
  } finally {
    await site.close();
    await browser.dispose();
  }
});

for (const [who, open] of Object.entries(RESIZERS)) {
  test(`a picture too tall for WebP keeps its end, when ${who} resizes`, async ({
    site,
    origin,
  }) => {
    const strip = painted(72, 34_000, (_, y) => (y > 33_500 ? BLUE : RED));
    const url = origin.serve('/a.png', await strip.png({ palette: true }).toBuffer(), LASTING);
    const tab = await open(site);
    expect(await tab.run(pixelsAt, `${url}?oic-w=36`, [[0.5, 1]])).toEqual([BLUE]);
    expect(await shown(tab, `${url}?oic-w=36`)).toMatch(/ 36x17000$/);
  });

  test(`so does one that is as wide, or shrinks only a little, when ${who} resizes`, async ({
    site,
    origin,
  }) => {
    const strip = painted(34_000, 73, (x) => (x > 33_500 ? BLUE : RED));
    const url = origin.serve('/a.png', await strip.png({ palette: true }).toBuffer(), LASTING);
    const tab = await open(site);
    for (const width of [8000, 20_000]) {
      const places = [
        [0.5, 0.5],
        [0.97, 0.5],
        [1, 0.5],
      ];
      expect(await tab.run(pixelsAt, `${url}?oic-w=${width}`, places)).toEqual([RED, RED, BLUE]);
      expect(await shown(tab, `${url}?oic-w=${width}`)).toContain(` ${width}x`);
    }
  });

  test(`a frame of one pixel keeps all four sides, when ${who} resizes`, async ({
    site,
    origin,
  }) => {
    const isEdge = (x, y) => x % 2754 === 0 || y % 1836 === 0;
    const framed = painted(2755, 1837, (x, y) => (isEdge(x, y) ? BLACK : WHITE));
    const url = origin.serve('/a.png', await framed.png().toBuffer(), LASTING);
    const middles = [
      [0, 0.5],
      [1, 0.5],
      [0.5, 0],
      [0.5, 1],
    ];
    const sides = await (await open(site)).run(pixelsAt, `${url}?oic-w=900`, middles);
    expect(Math.max(...sides.map(([red]) => red))).toBeLessThan(215);
  });

  test(`an Orientation that is a LONG turns it as it does an <img>, when ${who} resizes`, async ({
    site,
    origin,
  }) => {
    const jpeg = await photo(RED, { width: 800, height: 400 });
    const tab = await open(site);
    const orientations = { long: '00040000000100000006', two: '00030000000200060006' };
    for (const [name, field] of Object.entries(orientations)) {
      const exif = `ffe100224578696600004d4d002a0000000800010112${field}00000000`;
      const body = Buffer.concat([jpeg.subarray(0, 2), Buffer.from(exif, 'hex'), jpeg.subarray(2)]);
      const url = origin.serve(`/${name}.jpg`, body, LASTING);
      const isTurned = (await shown(tab, url)).endsWith('400x800');
      expect(await shown(tab, `${url}?oic-w=200`)).toBe(isTurned ? 'red 200x400' : 'red 200x100');
    }
  });
}

test('kept with no original, a 720×17,000 PNG is whole offline', async ({ site, origin }) => {
  const strip = sharp({ create: { width: 720, height: 16_900, channels: 3, background: 'red' } });
  const body = await strip.extend({ bottom: 100, background: 'blue' }).png().toBuffer();
  const url = origin.serve('/a.png', body, LASTING);
  const tab = await site.open();
  await tab.call('prefetch', [url], { width: 360, scale: 1, store: { original: false } });
  await origin.stop();
  expect(await tab.run(pixelsAt, `${url}?oic-w=360`, [[0.5, 1]])).toEqual([BLUE]);
  expect((await tab.load(url, { width: 360, scale: 1 })).size).toBe('360x8500');
});

test('a screenshot whose density halves it is as wide in the element as in <img>', async ({
  site,
  origin,
}) => {
  const jpeg = Uint8Array.from(await photo(RED, { width: 1600, height: 800 })).buffer;
  const dense = laidOutAt(jpeg, { width: 1600, height: 800 }, { width: 800, height: 400 });
  const url = origin.serve('/a.jpg', Buffer.from(dense), LASTING);
  const tab = await site.open();
  const width = await view(tab, url);
  const inElement = async (url) => {
    const element = mount(`<cached-image src="${url}"></cached-image>`);
    await reaches(element, 'loaded');
    return [element.naturalWidth, element.offsetWidth];
  };
  expect(await tab.run(inElement, url)).toEqual([width, width]);
  expect(await view(tab, `${url}?oic-w=200`)).toBe(200);
  expect((await tab.load(url, { width: 100 })).natural).toBe(`${width}x${width / 2}`);
});

const LIGHT_FILES = {
  'a small JPEG': [400, () => scenery(1000, 667).jpeg({ quality: 60 })],
  'a JPEG that is barely larger': [950, () => scenery(1000, 667).jpeg({ quality: 30 })],
  'a palette PNG': [
    1080,
    () => {
      const dots = { raw: { width: 150, height: 100, channels: 3 } };
      const blocks = sharp(randomBytes(45_000), dots).resize(1200, 800, { kernel: 'nearest' });
      return blocks.png({ palette: true, colours: 16, dither: 0 });
    },
  ],
};

for (const [name, [width, make]] of Object.entries(LIGHT_FILES)) {
  test(`a size of ${name} at most doubles its room, and alone never takes more`, async ({
    site,
    origin,
  }) => {
    const body = await make().toBuffer();
    origin.serve('/files/', body, LASTING);
    const tab = await site.open();
    const alone = { store: { original: false } };
    const box = { width, scale: 1 };
    const ways = [
      [2, (url) => tab.call('prefetch', [`${url}?oic-w=${width}`])],
      [2, (url) => tab.call('prefetch', [url], { ...box, decode: true })],
      [1, (url) => tab.call('prefetch', [`${url}?oic-w=${width}`], alone)],
      [1, (url) => tab.call('prefetch', [url], { ...box, ...alone })],
    ];
    for (const [i, [times, store]] of ways.entries()) {
      await tab.call('clear');
      expect((await store(`/files/${i}`)).failed).toEqual([]);
      const { bytes } = await expectTrueTotals(tab);
      expect(bytes / body.length, `way ${i}`).toBeLessThanOrEqual(times);
      expect(bytes).toBeGreaterThan(0);
    }
  });
}

test('a photograph is a JPEG at every size, even from a PNG, and line art is not', async ({
  site,
  origin,
}) => {
  const files = {
    '/photo.jpg': scenery(1200, 800).jpeg(),
    '/photo.png': scenery(1200, 800).png(),
    '/glass.png': scenery(1200, 800).ensureAlpha(0.5).png(),
    '/lines.png': painted(1200, 800, (x) => (x % 50 ? WHITE : BLACK)).png(),
  };
  const tab = await site.open();
  const lossy = [];
  for (const [path, file] of Object.entries(files)) {
    origin.serve(path, await file.toBuffer(), LASTING);
    for (const width of [60, 600]) {
      const { headers } = await tab.fetched(`${path}?oic-w=${width}`);
      if (headers['content-type'] === 'image/jpeg') lossy.push(`${path} ${width}`);
    }
  }
  expect(lossy).toEqual(['/photo.jpg 60', '/photo.jpg 600', '/photo.png 60', '/photo.png 600']);
});
