import { eventually, expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { BLUE, GREEN, painted, photo, RED, sha256 } from '../../support/pictures.js';

const TILE = { width: 200, scale: 1 };

test('the next visit reads only the rendition, which counts in bytes and goes with its image', async ({
  site,
  origin,
}) => {
  const body = await photo(RED);
  const url = origin.serve('/a.jpg', body);
  let tab = await site.open();
  await tab.load(url, TILE);
  await eventually(() => tab.renditions()).toEqual(['200x133', '480x320']);
  const totals = await expectTrueTotals(tab);
  expect(totals.entries).toBe(1);
  expect(totals.bytes).toBeGreaterThan(body.length);

  tab = await site.offline();
  await tab.inWorker(`{
    self.read = [];
    const { get } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.get = function (key) {
      if (this.name === 'bodies') read.push(key);
      return get.call(this, key);
    };
    0;
  }`);
  expect(await tab.load(url, TILE)).toEqual({
    from: 'disk',
    colour: 'red',
    size: '200x133',
    natural: '2400x1600',
  });
  expect(await tab.inWorker('read')).toEqual([expect.stringMatching(/ 200x133$/)]);
  expect(await tab.bytes(url)).toBe(sha256(body));

  await tab.call('evict', url);
  expect(await expectTrueTotals(tab)).toEqual({ bytes: 0, entries: 0 });
});

test('blob gives the file of a sized URL, with headers, and the same size with no worker @engines', async ({
  site,
  origin,
}) => {
  const body = await photo(RED);
  const url = origin.serve('/a.jpg', body, { 'cache-control': 'max-age=3600' });
  const sizeOf = async (url, options) => {
    const file = await client.blob(url, options);
    const { width, height } = await createImageBitmap(file);
    return [file.type, width, height];
  };
  const cover = {
    width: 100,
    height: 100,
    scale: 1,
    fit: 'cover',
    headers: { authorization: 'a' },
  };
  const direct = await site.blank();
  await direct.start({ serviceWorker: false });
  expect(await direct.run(sizeOf, url, cover)).toEqual(['image/jpeg', 150, 100]);

  const tab = await site.open();
  expect(await tab.run(sizeOf, url, cover)).toEqual(['image/jpeg', 150, 100]);
  expect(await tab.bytes(url, TILE)).toBe((await tab.fetched(`${url}?oic-w=200`)).hash);
});

test('a layout that resizes makes few renditions', async ({ site, origin }) => {
  const url = origin.serve('/a.jpg', await photo(RED));
  const tab = await site.open();
  // A rendition of up to four times the pixels is decoded as it is.
  for (const width of [170, 260, 290, 320, 350, 500, 530, 560, 590, 620])
    await tab.call('prefetch', [url], { width, decode: true });
  expect(await tab.renditions()).toEqual(['170x113', '350x233', '480x320', '960x640']);
});

test('a bitmap is never scaled up from a smaller rendition', async ({ site, origin }) => {
  const stripes = await painted(2400, 800, (x) => (x & 4 ? RED : BLUE))
    .png()
    .toBuffer();
  const url = origin.serve('/a.png', stripes);
  const tab = await site.open();
  await tab.call('prefetch', [url], { ...TILE, decode: true });
  expect(await tab.renditions()).toEqual(['200x67', '480x160']);
  const reds = await tab.run(async (url) => {
    const { bitmap } = await client.load(url, { width: 1200 });
    return [...pixels(bitmap, 1200, 400).slice(400, 800)].filter((_, i) => i % 4 === 0);
  }, url);
  expect(Math.max(...reds) - Math.min(...reds)).toBeGreaterThan(120);
});

test('a rendition made from old bytes never lands on new ones', async ({ site, origin }) => {
  const url = origin.serve('/a.jpg', await photo(RED));
  const tab = await site.open();
  // The page's thread holds its answer back.
  await tab.run(() => {
    const paused = new Promise((resume) => Object.assign(window, { resume }));
    const { postMessage } = Worker.prototype;
    Worker.prototype.postMessage = function (...args) {
      window.isResizing = true;
      paused.then(() => postMessage.apply(this, args));
    };
  });
  const rendering = tab.load(url, TILE);
  await tab.run(() => until(() => window.isResizing));
  origin.serve('/a.jpg', await photo(GREEN));
  await tab.bytes(url, { cache: 'reload' });
  await tab.run(() => resume());
  await rendering;
  expect(await tab.renditions()).toEqual([]);
  expect((await tab.load(url, TILE)).colour).toBe('green');
});

test('transparency and a colour profile survive in a rendition', async ({ site, origin }) => {
  const picture = painted(1600, 800, (x) => [200, 60, 30, x < 800 ? 128 : 255]);
  const url = origin.serve('/a.png', await picture.withIccProfile('p3').png().toBuffer());
  const closeness = await (await site.open()).run(
    async (url, tile) => {
      const reference = await imageAt(url);
      await client.evict(url);
      await client.prefetch([url], { ...tile, store: { original: false } });
      const { bitmap } = await client.load(url, { ...tile, cache: 'only-if-cached' });
      return { dB: psnr(bitmap, reference), alpha: pixels(bitmap, 200, 100)[3] };
    },
    url,
    TILE,
  );
  expect(closeness.alpha).toBe(128);
  expect(closeness.dB).toBeGreaterThan(40);
});

test('store chooses among memory, original and rendition', async ({ site, origin }) => {
  const body = await photo(RED);
  origin.serve('/p/', body);
  const tab = await site.open();
  await tab.load('/p/none', {
    ...TILE,
    store: { memory: false, original: false, rendition: false },
  });
  expect(await tab.call('stats')).toMatchObject({ disk: { entries: 0 }, memory: { entries: 0 } });
  await tab.call('prefetch', ['/p/whole'], { ...TILE, decode: true, store: { rendition: false } });
  expect((await tab.disk()).bytes).toBe(body.length);
});

test('with original: false a library fits as thumbnails, even if no original would', async ({
  site,
  origin,
}) => {
  const body = await photo(RED, { width: 4000, height: 3000 });
  site.worker({ maxBytes: body.length - 1 });
  origin.serve('/p/', body);
  const urls = ['/p/1', '/p/2', '/p/3'];
  const thumbnail = { ...TILE, store: { original: false } };
  let tab = await site.open();
  for (const url of urls) await tab.load(url, thumbnail);
  await eventually(() => tab.renditions()).toHaveLength(6);

  tab = await site.offline();
  for (const url of urls)
    expect(await tab.load(url, thumbnail)).toMatchObject({ colour: 'red', natural: '4000x3000' });
  expect((await tab.load(urls[0])).code).toBe('network');
  expect(await tab.img(urls[0])).toBe('broken');
});

test('a rendition that would outweigh its original is left out @full', async ({ site, origin }) => {
  const grain = (x, y) =>
    [0, 1, 2].map((i) => (((x >> 4) * 73 + (y >> 4) * 151 + i) ** 2 * 31) % 251).concat(255);
  const body = await painted(2400, 1600, grain).webp({ quality: 5 }).toBuffer();
  const tab = await site.open();
  await tab.call('prefetch', [origin.serve('/a.webp', body)], {
    width: 600,
    scale: 1,
    decode: true,
  });
  expect(await expectTrueTotals(tab)).toEqual({ bytes: body.length, entries: 1 });
});
