// What an upgrade of the schema must work out, from stores that the old versions wrote: those of
// schema 1 are from commit aecf0be, and that of schema 2 from 6684579. Their pictures are red.
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { GREEN, photo, RED, sha256, solid } from '../../support/pictures.js';
import { restoreFixture } from '../../support/saved.js';

noRetries();

const FRESH = { 'cache-control': 'max-age=3600' };

test('images of schema 1 join their families, keep their order of use, and are unsure until confirmed', async ({
  site,
  origin,
}) => {
  const sized = (width) => `/_next/image?url=%2Fa.png&w=${width}&q=75`;
  // They are fresh, and were loaded in this order. Then the first was loaded again.
  const urls = ['/used.png', '/unused.png', sized(640)];
  await restoreFixture(site, 'v1-families');
  await site.open();

  const tab = await site.offline({}, { restart: true });
  await tab.call('setLimits', { disk: { maxEntries: 2 } });
  expect(await Promise.all(urls.map((url) => tab.stored(url)))).toEqual([true, false, true]);
  expect(await tab.img(sized(1080))).toBe('red');
  expect([await tab.call('evict', '/a.png'), await tab.stored(sized(640))]).toEqual([true, false]);

  await origin.start();
  origin.serve('/used.png', solid(GREEN), FRESH);
  for (const _ of [1, 2]) expect(await tab.bytes('/used.png')).toBe(sha256(solid(GREEN)));
  expect(origin.count('/used.png')).toBe(1);
});

test("of schema 2, a pinned thumbnail stays one when its photo changes, and Nuxt's sizes join their family", async ({
  site,
  origin,
}) => {
  // The first has expired, and is pinned without its original.
  const [url, member] = ['/photo.jpg?oic-w=100', '/_ipx/w_600/a.png'];
  await restoreFixture(site, 'v2-pinned-thumbnail');

  const tab = await site.open();
  const next = Buffer.concat([await photo(GREEN), Buffer.alloc(500_000)]);
  origin.serve('/photo.jpg', next, { 'cache-control': 'max-age=0' });
  expect(await tab.img(url)).toBe('green');
  await eventually(() => tab.events('update')).toHaveLength(1);
  expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 1 }]);
  expect((await tab.disk()).pinnedBytes).toBeLessThan(50_000);
  expect([await tab.call('evict', '/a.png'), await tab.stored(member)]).toEqual([true, false]);
});

test('what was evicted under schema 1 does not come back from the HTTP cache', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), FRESH);
  await (await site.blank()).fetched(url);
  // That URL was loaded and then evicted.
  await restoreFixture(site, 'v1-evicted');
  origin.serve('/a.png', solid(GREEN), FRESH);
  expect(await (await site.open()).bytes(url)).toBe(sha256(solid(GREEN)));
});

test('uses that schema 1 had yet to apply keep their order', async ({ site }) => {
  // They were loaded in this order. A second use of the first is only on the list of uses.
  const urls = ['/a.png', '/b.png', '/c.png'];
  await restoreFixture(site, 'v1-pending-uses');
  site.worker({ maxEntries: 2 });
  const tab = await site.open();
  await tab.disk();
  expect(await Promise.all(urls.map((url) => tab.stored(url)))).toEqual([true, false, true]);
});
