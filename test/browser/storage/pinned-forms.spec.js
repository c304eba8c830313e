// With `original: false`, what is pinned, counted and reported is right for any file.
import { randomBytes } from 'node:crypto';
import sharp from 'sharp';
import { view, wide } from '../../support/control.js';
import { expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { animation, BLUE, GREEN, photo, RED } from '../../support/pictures.js';

noRetries();

const THUMBNAILS = { pin: 'trip', store: { original: false } };
const REVALIDATED = { 'cache-control': 'max-age=0', etag: '"1"' };
const pinnedBytes = async (tab) => (await tab.disk()).pinnedBytes;

const noise = (width, height) =>
  sharp(randomBytes(width * height * 3), { raw: { width, height, channels: 3 } });

for (const partition of [null, 'ann']) {
  test(`no view makes a pinned thumbnail larger, in partition ${partition}`, async ({
    site,
    origin,
  }) => {
    const body = await noise(1200, 800).jpeg().toBuffer();
    const url = origin.serve('/p.jpg', body, REVALIDATED);
    const tab = await site.open();
    await tab.call('setPartition', partition);
    await tab.call('prefetch', [`${url}?oic-w=120`], THUMBNAILS);
    const before = await pinnedBytes(tab);
    expect(before).toBeLessThan(body.length / 3);

    const widths = [];
    for (const query of ['?oic-w=120', '?oic-w=900', '']) widths.push(await view(tab, url + query));
    expect(widths).toEqual([120, 900, 1200]);
    await tab.load(url, { width: 700 });
    await tab.bytes(url);
    expect(await tab.call('pins')).toEqual([{ name: 'trip', entries: 1, bytes: before }]);
    expect((await expectTrueTotals(tab)).bytes).toBe(before);
    await origin.stop();
    expect(await view(tab, `${url}?oic-w=120`)).toBe(120);
  });
}

test('a new version is pinned in the same form', async ({ site, origin }) => {
  const url = origin.serve('/p.jpg', await photo(RED), REVALIDATED);
  const tab = await site.open();
  await tab.call('prefetch', [`${url}?oic-w=120`], THUMBNAILS);
  const before = await tab.renditions();
  origin.serve('/p.jpg', await photo(BLUE), { ...REVALIDATED, etag: '"2"' });
  expect((await tab.load(url)).colour).toBe('blue');
  await origin.stop();
  expect(await tab.img(`${url}?oic-w=120`)).toBe('blue');
  expect(await tab.renditions()).toEqual(before);
  expect(await pinnedBytes(tab)).toBeLessThan((await photo(BLUE)).length / 2);
});

test('the original stays for as long as any set wants it', async ({ site, origin }) => {
  const body = await photo(RED);
  const url = origin.serve('/p.jpg', body, REVALIDATED);
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'whole' });
  await tab.call('prefetch', [`${url}?oic-w=120`], THUMBNAILS);
  await origin.stop();
  expect(await view(tab, url)).toBe(2400);
  await tab.call('unpin', 'whole');
  expect(await pinnedBytes(tab)).toBeLessThan(body.length / 2);
  expect(await view(tab, `${url}?oic-w=120`)).toBe(120);
  await expectTrueTotals(tab);
});

test('what gets no rendition is pinned as it is', async ({ site, origin }) => {
  const svg = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="300" height="8"/>');
  const files = {
    '/small.png': wide(11),
    '/moving.gif': await animation([RED, GREEN], 'gif'),
    '/drawing.svg': svg,
  };
  for (const [path, body] of Object.entries(files)) {
    origin.serve(path, body, body === svg ? { 'content-type': 'image/svg+xml' } : {});
  }
  const urls = Object.keys(files).map((path) => `${path}?oic-w=20`);
  const tab = await site.open();
  expect(await tab.call('prefetch', urls, THUMBNAILS)).toEqual({ stored: urls, failed: [] });
  expect(await pinnedBytes(tab)).toBe(Buffer.concat(Object.values(files)).length);
  await origin.stop();
  for (const [i, url] of urls.entries()) expect(await view(tab, url)).toBe([11, 40, 300][i]);
});

test('on a full disk, just those that are called stored show, and only they are counted', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 80_000 });
  origin.serve('/album/', await noise(1200, 800).jpeg().toBuffer(), REVALIDATED);
  const urls = Array.from({ length: 8 }, (_, i) => `/album/${i}.jpg?oic-w=120`);
  const tab = await site.open();
  const { stored, failed } = await tab.call('prefetch', urls, THUMBNAILS);
  expect(stored.length).toBeGreaterThan(0);
  expect(new Set(failed.map(({ error }) => error.code))).toEqual(new Set(['quota']));
  expect(await tab.call('pins')).toMatchObject([{ entries: stored.length }]);
  await expectTrueTotals(tab);
  await origin.stop();
  for (const url of urls) expect(await view(tab, url)).toBe(stored.includes(url) ? 120 : 0);
});
