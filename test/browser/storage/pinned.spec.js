// A pinned copy is replaced only by one that is at least as good.
import { view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

test('a pinned image stays when its new version does not fit', async ({ site, origin }) => {
  site.worker({ maxBytes: 5000 });
  const url = origin.serve('/a.png', wide(11));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  origin.serve('/a.png', solid(RED, { width: 22, bytes: 6000 }));
  expect((await tab.load(url)).size).toBe('22x8');
  await expectTrueTotals(tab);
  await origin.stop();
  expect(await view(tab, url)).toBe(11);
});

test('a pinned opaque copy is not replaced by an error page that a view meets', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(11));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  cdn.serve('/a.png', { status: 500 });
  expect(await view(tab, url)).toBe(0);
  // Opaque copies are written in turn, so the error page has been dealt with when this one is there.
  await tab.call('prefetch', [cdn.serve('/b.png', wide(22))]);
  await cdn.stop();
  expect(await view(tab, url)).toBe(11);
});

const CORS = { 'access-control-allow-origin': '*' };

for (const [host, headers] of Object.entries({ 'with CORS': CORS, 'without CORS': {} })) {
  test(`a gateway's 503 on a host ${host} is not called stored, and prefetch repairs it`, async ({
    site,
  }) => {
    const cdn = await site.addOrigin();
    const url = cdn.serve('/a.png', { status: 503, body: 'Sorry' }, LASTING);
    const tab = await site.open();
    expect((await tab.call('prefetch', [url], { pin: 'trip' })).stored).toEqual([]);
    cdn.serve('/a.png', wide(11), headers);
    expect((await tab.call('prefetch', [url], { pin: 'trip' })).stored).toEqual([url]);
    await cdn.stop();
    expect(await view(tab, url)).toBe(11);
  });

  test(`one that a page out of the worker's control has pinned from a host ${host} is repaired too`, async ({
    site,
    origin,
  }) => {
    const cdn = await site.addOrigin();
    const url = cdn.serve('/a.png', { status: 503, body: 'Sorry' });
    site.workerScript('offlineImageCache.createImageCache();');
    const tab = await site.blank();
    await tab.start({ serviceWorker: '/sw.js', retries: 0 });
    expect((await tab.call('prefetch', [url], { pin: 'trip' })).unchecked).toEqual([url]);
    expect(await tab.call('status', url)).toMatchObject({ stored: true, unchecked: true });
    cdn.serve('/a.png', wide(11), headers);
    await tab.call('prefetch', [url], { pin: 'trip' });
    await site.upgrade(tab);
    await Promise.all([cdn.stop(), origin.stop()]);
    expect(await view(tab, url)).toBe(11);
    expect(await tab.call('pins')).toMatchObject([{ entries: 1 }]);
  });
}

test("opaque copies that the app's worker has deleted are not called stored, and prefetch restores them", async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  const opaque = ['/a.png', '/b.png'].map((path) => cdn.serve(path, wide(11)));
  const urls = [...opaque, origin.serve('/c.png', wide(11))];
  const tab = await site.open();
  await tab.call('prefetch', urls, { pin: 'trip' });
  await tab.run(() => caches.delete(DATABASE));
  expect([await tab.stored(urls[0]), await tab.stored(urls[2])]).toEqual([false, true]);
  expect(await tab.call('pins')).toMatchObject([{ entries: 1 }]);

  expect((await tab.call('prefetch', urls, { pin: 'trip' })).stored).toEqual(urls);
  expect(origin.count('/c.png')).toBe(1);
  await cdn.stop();
  expect(await viewAll(tab, opaque)).toEqual([11, 11]);
});

test('prefetch fetches again a file whose bytes are lost, and no other', async ({
  site,
  origin,
}) => {
  origin.serve('/album/', wide(11));
  const urls = ['/album/a.png', '/album/b.png'];
  const tab = await site.open();
  await tab.call('prefetch', urls, { pin: 'trip' });
  await tab.run(async () => {
    const database = await settled(indexedDB.open(DATABASE));
    const bodies = database.transaction('bodies', 'readwrite').objectStore('bodies');
    await settled(bodies.delete((await settled(bodies.getAllKeys()))[0]));
    database.close();
  });
  await tab.call('prefetch', urls, { pin: 'trip' });
  expect(urls.map((path) => origin.count(path))).toEqual([2, 1]);
  await origin.stop();
  expect(await viewAll(tab, urls)).toEqual([11, 11]);
});

for (const [which, width] of Object.entries({ 'the same': 11, 'a newer': 22 })) {
  test(`a prefetch pins ${which} picture that a later request has stored first`, async ({
    site,
    origin,
  }) => {
    const { url, finish } = origin.hold('/a.png', wide(11));
    const tab = await site.open();
    const prefetching = tab.call('prefetch', [url], { pin: 'trip' });
    await eventually(() => origin.count('/a.png')).toBe(1);
    origin.serve('/a.png', wide(width));
    await tab.call('prefetch', [url], { cache: 'reload' });
    finish();
    expect(await prefetching).toMatchObject({ stored: [url], failed: [] });
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 1 }]);
    expect(await view(await site.offline(), url)).toBe(width);
  });
}
