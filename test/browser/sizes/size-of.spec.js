// With `sizeOf`, plain markup gets small copies, and is laid out as with no worker.
import sharp from 'sharp';
import { view } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { animation, BLUE, photo, quarters, RED } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';
import { openPlain } from './plain-page.js';

const SIZE_OF = `{ sizeOf: (url) => (url.pathname.startsWith('/photos/') ? { width: 300 } : undefined) }`;
const MARKUP = `
  <img src="/photos/1.jpg" style="zoom: 0.1">
  <img src="/photos/1.jpg" width="200">
  <img srcset="/photos/turned.jpg 16x">
  <img src="/photos/glass.png" height="50">
  <img src="/photos/moving.gif">
  <div style="width: 90px; height: 60px; background: url(/photos/2.jpg) -1155px -770px"></div>`;

async function serveGallery(origin) {
  const picture = quarters(2400, 1600);
  const files = {
    '1.jpg': picture.clone().jpeg(),
    '2.jpg': picture.clone().jpeg(),
    'turned.jpg': picture.clone().withMetadata({ orientation: 6 }).jpeg(),
    'glass.png': quarters(900, 600).ensureAlpha(0.5).png(),
  };
  for (const [name, file] of Object.entries(files)) {
    origin.serve(`/photos/${name}`, await file.toBuffer(), LASTING);
  }
  origin.serve('/photos/moving.gif', await animation([RED, RED], 'gif'), LASTING);
  origin.serve('/gallery', html(PAGE + MARKUP));
}

const layoutOf = (tab) =>
  tab.run(() =>
    [...document.images].map((image) => [image.naturalWidth, image.getBoundingClientRect()]),
  );

async function screenshotOf(tab) {
  return sharp(await tab.page.screenshot())
    .resize(200)
    .raw()
    .toBuffer();
}

for (const [who, open] of Object.entries({ no: openPlain, a: (site) => site.open() })) {
  test(`with ${who} client, a page looks as with no worker, at the first visit and later @engines`, async ({
    site,
    origin,
    engine,
  }) => {
    site.worker(SIZE_OF);
    await serveGallery(origin);
    const bare = await site.blank('/gallery');
    const layout = await layoutOf(bare);
    const looks = engine === 'webkit' ? undefined : await screenshotOf(bare);
    await bare.page.close();

    const opener = await open(site);
    for (const visit of ['first', 'later']) {
      const tab = await site.blank('/gallery');
      expect(await layoutOf(tab), visit).toEqual(layout);
      if (!looks) continue;
      const differences = (await screenshotOf(tab)).map((value, i) => Math.abs(value - looks[i]));
      expect(differences.filter((each) => each > 100).length, visit).toBeLessThan(20);
    }
    // WebKit does not heed a density, so there the originals are served.
    const small = engine === 'webkit' ? [] : ['300x200', '300x200', '300x450'];
    await eventually(async () =>
      (await opener.renditions()).filter((size) => /^300x/.test(size)),
    ).toEqual(expect.arrayContaining(small));
  });
}

test('an <img> gets few bytes, offline too, and fetch, the client and a sized URL are left alone @engines', async ({
  site,
  origin,
  engine,
}) => {
  site.worker(SIZE_OF);
  const body = await photo(RED);
  const url = origin.serve('/photos/1.jpg', body, LASTING);
  const tab = await site.open();
  const lengthOf = async (url) => {
    const image = await imageAt(url);
    return [image.naturalWidth, performance.getEntriesByName(image.src).at(-1).decodedBodySize];
  };
  const [width, length] = await tab.run(lengthOf, url);
  expect(width).toBe(2400);
  if (engine === 'chromium') expect(length).toBeLessThan(body.length / 5);
  expect((await tab.fetched(url)).length).toBe(body.length);
  expect((await tab.load(url)).size).toBe('2400x1600');
  expect(await view(tab, `${url}?oic-w=600`)).toBe(600);
  await origin.stop();
  expect(await view(tab, url)).toBe(2400);
});

test('a sizeOf that throws or gives nonsense is logged, and breaks no image', async ({
  site,
  origin,
}) => {
  site.worker(`{ sizeOf: (url) => (url.search ? { width: -1 } : url.no.such) }`);
  const url = origin.serve('/a.jpg', await photo(BLUE));
  const tab = await site.open();
  expect([await tab.img(url), await tab.img(`${url}?v`)]).toEqual(['blue', 'blue']);
  await eventually(async () => (await tab.logs()).filter((log) => /sizeOf/.test(log))).toHaveLength(
    2,
  );
});
