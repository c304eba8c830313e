import { eventually, expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { BLUE, GREEN, photo, RED, solid } from '../../support/pictures.js';
import { openPlain, shown, watchDecodes } from './plain-page.js';

const FRESH = { 'cache-control': 'max-age=3600' };

test('hundreds of sizes of one image push no other image out @full', async ({ site, origin }) => {
  const others = ['/other/1', '/other/2', '/other/3'];
  origin.serve('/other/', solid(BLUE, { bytes: 10_000 }), FRESH);
  origin.serve('/a.jpg', await photo(RED, { width: 2400, height: 24 }), FRESH);
  site.worker({ maxBytes: 100_000, maxEntries: 4 });
  const tab = await site.open();
  await tab.call('prefetch', others);
  const widths = Array.from({ length: 200 }, (_, i) => 500 + i);
  const served = await tab.run(
    (widths) =>
      Promise.all(widths.map(async (width) => (await imageAt(`/a.jpg?oic-w=${width}`)).width)),
    widths,
  );
  expect(served).toEqual(widths);
  expect((await expectTrueTotals(tab)).entries).toBe(4);
  expect((await tab.disk()).evictions).toBe(0);
});

test('stored images are served while a grid waits to be resized', async ({ site, origin }) => {
  origin.serve('/grid/', await photo(RED), FRESH);
  origin.serve('/seen.jpg', await photo(GREEN), FRESH);
  origin.serve('/icon.png', solid(BLUE), FRESH);
  const earlier = await openPlain(site);
  await shown(earlier, '/icon.png?oic-w=200');
  await shown(earlier, '/seen.jpg?oic-w=200');
  await eventually(() => earlier.renditions()).toContain('200x133');

  const tab = await openPlain(site);
  const decodes = await watchDecodes(tab);
  await decodes.pause();
  const grid = Promise.all([1, 2, 3, 4].map((i) => shown(tab, `/grid/${i}?oic-w=200`)));
  await eventually(decodes.lengths).toHaveLength(2);
  // By `fetch`, since an `<img>` might be answered from the browser's memory.
  for (const url of ['/seen.jpg?oic-w=200', '/icon.png?oic-w=200', '/icon.png']) {
    expect((await tab.fetched(url)).status, url).toBe(200);
  }
  expect(await decodes.lengths()).toHaveLength(2);
  await decodes.resume();
  expect(await grid).toEqual(Array(4).fill('red 200x133'));
});

test('a resize that nobody waits for any more is not started', async ({ site, origin }) => {
  const [red, green] = [await photo(RED), await photo(GREEN, { width: 1200, height: 800 })];
  origin.serve('/wanted/', red, FRESH);
  origin.serve('/abandoned.jpg', green, FRESH);
  const tab = await openPlain(site);
  const decodes = await watchDecodes(tab);
  await decodes.pause();
  const first = Promise.all([1, 2].map((i) => tab.fetched(`/wanted/${i}.jpg?oic-w=200`)));
  await eventually(decodes.lengths).toHaveLength(2);

  // A worker hears that a request was given up only through the stream that it answered with.
  await tab.inWorker(`{
    self.streams = { begun: 0, cancelled: 0 };
    self.ReadableStream = class extends ReadableStream {
      constructor(source, ...rest) {
        const cancel = (reason) => {
          streams.cancelled++;
          return source.cancel?.(reason);
        };
        super({ ...source, cancel }, ...rest);
        streams.begun++;
      }
    };
    0;
  }`);
  const leaving = await openPlain(site);
  await leaving.run(() => void imageAt('/abandoned.jpg?oic-w=200'));
  await eventually(() => tab.inWorker('streams.begun')).toBe(1);
  await leaving.page.close();
  await eventually(() => tab.inWorker('streams.cancelled')).toBe(1);

  await decodes.resume();
  await first;
  expect(await shown(tab, '/wanted/3?oic-w=200')).toBe('red 200x133');
  expect(await decodes.lengths()).toEqual([red.length, red.length, red.length]);
});
