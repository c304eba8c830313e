import { view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { photo, RED, solid } from '../../support/pictures.js';
import { html } from '../../support/site.js';
import { startAlbums, startOutbox } from '../../support/sync.js';

const serveAll = (origin, ...widths) =>
  widths.map((width) => origin.serve(`/${width}.png`, wide(width), LASTING));
const complete = (total) => ({ total, stored: total, state: 'complete', failed: [] });
const storedOf = (tab, urls) => Promise.all(urls.map((url) => tab.stored(url)));

async function keepWhole(albums, name, urls, options = {}) {
  expect(await albums.keep(name, urls, options)).toBeUndefined();
  const album = async () => (await albums.list()).find((each) => each.name === name);
  await eventually(album).toMatchObject(complete(urls.length));
}

test('an album counts what is stored, and is finished at the next start', {
  tag: '@engines',
}, async ({ site, origin }) => {
  const early = serveAll(origin, 11, 12);
  const late = origin.hold('/13.png', wide(13));
  const first = await site.open();
  const albums = await startAlbums(first);
  await albums.keep('trip', ['/11.png', '/12.png#top', ...early, late.url]);
  const bytes = wide(11).length + wide(12).length;
  await eventually(albums.list).toEqual([
    { name: 'trip', total: 3, stored: 2, bytes, state: 'downloading', failed: [] },
  ]);
  await first.goto(`${origin.url}/empty`);
  await origin.stop();
  await origin.start();

  serveAll(origin, 13);
  await eventually((await startAlbums(await site.open())).list).toMatchObject([complete(3)]);
  expect(origin.count('/11.png')).toBe(1);
  const offline = await site.offline();
  expect(await (await startAlbums(offline)).list()).toMatchObject([complete(3)]);
  expect(await viewAll(offline, [...early, late.url])).toEqual([11, 12, 13]);
});

test('an album waits for its server, and then goes on by itself', async ({ site, origin }) => {
  const urls = serveAll(origin, 11, 12);
  const albums = await startAlbums(await site.open());
  await origin.stop();
  await albums.keep('trip', urls);
  await eventually(albums.list).toMatchObject([{ stored: 0, state: 'waiting', failed: [] }]);
  await origin.start();
  await eventually(albums.list).toMatchObject([complete(2)]);
});

test('what cannot be had is listed, and what a login page stood for comes later', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 20_000 });
  const [good] = serveAll(origin, 11);
  const large = origin.serve('/large.png', solid(RED, { bytes: 30_000 }), LASTING);
  const gone = `${origin.url}/gone.png`;
  const guarded = origin.serve('/12.png', html('Log in'));
  const albums = await startAlbums(await site.open());
  await albums.keep('a', [good, gone, large]);
  await albums.keep('b', [guarded]);
  const failed = [
    { url: gone, code: 'http', status: 404 },
    { url: large, code: 'quota' },
  ];
  await eventually(albums.list).toMatchObject([
    { total: 3, stored: 1, state: 'failed', failed },
    { state: 'failed', failed: [{ url: guarded, code: 'not-an-image' }] },
  ]);
  serveAll(origin, 12);
  await eventually(albums.list).toMatchObject([{ state: 'failed' }, complete(1)]);
  expect(origin.count('/gone.png')).toBe(1);
});

test('what did not fit is fetched again when other pins go, and not at every eviction', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 50_000 });
  const [first, second] = ['/1.png', '/2.png'].map((path) =>
    origin.serve(path, solid(RED, { bytes: 30_000 }), { 'cache-control': 'no-cache' }),
  );
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await tab.call('prefetch', [first], { pin: 'other' });
  await albums.keep('trip', [second]);
  await eventually(albums.list).toMatchObject([{ failed: [{ code: 'quota' }] }]);
  const downloads = origin.count('/2.png');
  await tab.call('evict', '/avatar.png');
  await keepWhole(albums, 'z', serveAll(origin, 11));
  expect(origin.count('/2.png')).toBe(downloads);
  await tab.call('unpin', 'other');
  await eventually(albums.list).toMatchObject([complete(1), complete(1)]);
});

test('list does not count the whole store again', async ({ site, origin }) => {
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await keepWhole(albums, 'trip', serveAll(origin, 11));
  await tab.run(() => {
    const stats = client.stats.bind(client);
    window.passes = 0;
    client.stats = (options) => {
      if (options) passes++;
      return stats(options);
    };
  });
  expect(await albums.list()).toMatchObject([complete(1)]);
  expect(await tab.run(() => passes)).toBe(0);
});

test("remove spares a server's size of its image that another set pins", async ({
  site,
  origin,
}) => {
  const urls = serveAll(origin, 11, 12);
  origin.serve('/_next/image', wide(5), LASTING);
  const size = '/_next/image?url=%2F11.png&w=640&q=75';
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await tab.call('prefetch', [size], { pin: 'thumbnails' });
  await keepWhole(albums, 'trip', urls);
  await albums.remove('trip');
  expect(await tab.call('pins')).toMatchObject([{ name: 'thumbnails', entries: 1 }]);
  expect(await storedOf(tab, [size, urls[1]])).toEqual([true, false]);
});

test('on a first visit, an album goes on as the user whom the partition option names', async ({
  site,
  origin,
}) => {
  site.worker("{ partition: () => 'ann' }");
  const tab = await site.blank();
  await tab.start({});
  const albums = await startAlbums(tab);
  expect(await tab.call('getPartition')).toBe(null);
  await tab.run(() => void navigator.serviceWorker.register('/sw.js'));
  await tab.untilControlled();
  await view(tab, serveAll(origin, 12)[0]);
  await eventually(() => tab.call('getPartition')).toBe('ann');
  await keepWhole(albums, 'trip', serveAll(origin, 11));
});

test('every tab hears of progress, and only one downloads', async ({ site, origin }) => {
  const late = origin.hold('/12.png', wide(12));
  const [tab, other] = [await site.open(), await site.open()];
  const albums = await startAlbums(tab);
  await startAlbums(other);
  await other.run(() =>
    window.albums.addEventListener('change', async () => {
      [window.album] = await window.albums.list();
    }),
  );
  const heard = () => other.run(() => window.album);
  await albums.keep('trip', [...serveAll(origin, 11), late.url]);
  await eventually(heard).toMatchObject({ stored: 1, state: 'downloading' });
  const loads = (each) => each.run(async () => (await client.stats()).loads.active);
  expect((await loads(tab)) + (await loads(other))).toBe(1);
  late.finish();
  await eventually(heard).toMatchObject(complete(2));
});

test('a member that is evicted, unpinned or lost is fetched again', async ({ site, origin }) => {
  // Only a large one is a file of its own, which can be lost.
  const large = (width) => solid(RED, { width, bytes: 100_000 });
  const urls = [11, 12].map((width) => origin.serve(`/${width}.png`, large(width), LASTING));
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await keepWhole(albums, 'trip', urls);
  const untilWhole = async () => {
    await eventually(() => tab.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);
    await eventually(albums.list).toMatchObject([complete(2)]);
  };

  await tab.call('evict', urls[0]);
  await untilWhole();
  expect(origin.count('/11.png')).toBe(2);
  await tab.call('unpin', 'trip');
  await untilWhole();
  await tab.run(async () => {
    const database = await settled(indexedDB.open(DATABASE));
    await settled(database.transaction('bodies', 'readwrite').objectStore('bodies').clear());
    database.close();
  });
  await untilWhole();
  expect(await viewAll(await site.offline(), urls)).toEqual([11, 12]);
});

test('an album that is too large to check whole still counts exactly @full', async ({
  site,
  origin,
}) => {
  origin.serve('/large/', solid(RED, { bytes: 4e6 }), LASTING);
  const urls = Array.from({ length: 10 }, (_, i) => `/large/${i}.png`);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await keepWhole(albums, 'trip', urls);
  await origin.stop();
  await tab.call('evict', urls.slice(0, 3));
  await eventually(albums.list).toMatchObject([{ stored: 7, bytes: 28e6, state: 'waiting' }]);
});

test('a member that is evicted while its album downloads is fetched again', async ({
  site,
  origin,
}) => {
  const [early] = serveAll(origin, 11);
  const late = origin.hold('/12.png', wide(12));
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await albums.keep('trip', [early, late.url]);
  await eventually(() => tab.stored(early)).toBe(true);
  await tab.call('evict', early);
  late.finish();
  await eventually(() => tab.call('pins')).toMatchObject([{ entries: 2 }]);
});

test('keep again replaces the members, and those left out lose only this pin', async ({
  site,
  origin,
}) => {
  const [a, b, c, d] = serveAll(origin, 11, 12, 13, 14);
  const never = origin.hold('/never.png', wide(15));
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await tab.call('prefetch', [b], { pin: 'other' });
  await albums.keep('trip', [a, b, c, never.url]);
  await eventually(albums.list).toMatchObject([{ stored: 3 }]);
  await keepWhole(albums, 'trip', [c, d]);
  const pins = await tab.run(async () => {
    const all = [];
    for await (const { pins } of client.entries()) all.push(pins);
    return all;
  });
  expect(pins).toEqual([[], ['other'], ['trip'], ['trip']]);
  expect(origin.count('/13.png')).toBe(1);

  await keepWhole(albums, 'trip', []);
  expect(await tab.call('pins')).toMatchObject([{ name: 'other' }]);
});

test("remove stops another tab's download, and deletes what no other set pins", async ({
  site,
  origin,
}) => {
  const [own, shared] = serveAll(origin, 11, 12);
  const late = origin.hold('/13.png', wide(13));
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await keepWhole(albums, 'best', [shared]);
  await (await startOutbox(tab, () => false)).add('/mine.png', wide(14));
  const urls = [own, shared, '/mine.png', late.url];
  await albums.keep('trip', urls);
  await eventually(albums.list).toMatchObject([{}, { stored: 3 }]);

  const other = await startAlbums(await site.open());
  expect(await other.remove('trip')).toBe(true);
  expect(await other.remove('trip')).toBe(false);
  await eventually(() => origin.requests('/13.png')[0].open).toBe(false);
  expect(await storedOf(tab, urls)).toEqual([false, true, true, false]);
  expect(await albums.list()).toMatchObject([{ name: 'best', ...complete(1) }]);
  expect((await tab.call('pins')).map(({ name }) => name)).not.toContain('trip');
});

test('remove leaves nothing of an album whose images are just arriving', async ({
  site,
  origin,
}) => {
  origin.serve('/many/', wide(11), LASTING);
  const urls = Array.from({ length: 300 }, (_, i) => `/many/${i}.png`);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await albums.keep('trip', urls);
  await eventually(() => origin.count('/many/')).toBeGreaterThan(20);
  await albums.remove('trip');
  await eventually(() => tab.run(async () => (await client.stats()).loads.active)).toBe(0);
  expect(await tab.disk()).toMatchObject({ entries: 0, pinnedEntries: 0 });
});

test('calls count in the order that they were made', async ({ site, origin }) => {
  const urls = serveAll(origin, 11, 12);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await tab.run(([a, b]) => {
    const { albums } = window;
    return Promise.all([
      ...[albums.keep('x', [a]), albums.remove('x'), albums.keep('x', [b])],
      ...[albums.keep('y', [a]), albums.remove('y')],
    ]);
  }, urls);
  await eventually(albums.list).toMatchObject([{ name: 'x', ...complete(1) }]);
  expect(await tab.call('pins')).toMatchObject([{ name: 'x', entries: 1 }]);
});

test('a bad name, URL or option changes nothing', async ({ site, origin }) => {
  const urls = serveAll(origin, 11);
  const albums = await startAlbums(await site.open());
  await keepWhole(albums, 'trip', urls);
  const mistakes = [
    ['', urls],
    [7, urls],
    ['trip', urls[0]],
    ['trip', null],
    ['trip', {}],
    ...['', ' ', null, 'http://', 'blob:x'].map((bad) => ['trip', ['/12.png', bad]]),
    ['trip', [], { pin: 'x' }],
    ['trip', [], { store: { original: 'no' } }],
  ];
  for (const args of mistakes) expect((await albums.keep(...args)).code).toBe('invalid');
  expect((await albums.remove('')).code).toBe('invalid');
  expect(await albums.list()).toMatchObject([complete(1)]);
});

test('an album of thumbnails keeps only those, and they do not count for the originals @full', async ({
  site,
  origin,
}) => {
  const file = await photo(RED);
  const url = origin.serve('/a.jpg', { body: file }, { ...LASTING, 'content-type': 'image/jpeg' });
  const albums = await startAlbums(await site.open());
  const sized = [100, 200].map((width) => `${url}?oic-w=${width}`);
  await keepWhole(albums, 'small', sized, { store: { original: false } });
  expect((await albums.list())[0].bytes).toBeLessThan(file.length / 2);

  const offline = await site.offline();
  const later = await startAlbums(offline);
  await later.keep('whole', [url]);
  await eventually(later.list).toMatchObject([complete(2), { stored: 0, state: 'waiting' }]);
  expect(await view(offline, sized[0])).toBeGreaterThan(0);
});

test('signed URLs that are renewed keep their images', async ({ site, origin }) => {
  site.worker(`{ key(url) { url.search = ''; return url; } }`);
  const urls = serveAll(origin, 11, 12);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await keepWhole(albums, 'trip', [`${urls[0]}?sig=1`, `${urls[1]}?sig=1`]);
  await keepWhole(albums, 'trip', [`${urls[0]}?sig=2`]);
  expect(await tab.call('pins')).toMatchObject([{ entries: 1 }]);
  expect(origin.count('/11.png')).toBe(1);
  await albums.remove('trip');
  expect(await storedOf(tab, urls)).toEqual([false, true]);
});

test("an album stops when its user leaves, is nobody else's, and goes on at their return", {
  tag: '@engines',
}, async ({ site, origin }) => {
  const urls = [...serveAll(origin, 11), origin.hold('/12.png', wide(12)).url];
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  const albums = await startAlbums(tab);
  await albums.keep('trip', urls);
  await eventually(albums.list).toMatchObject([{ stored: 1 }]);
  serveAll(origin, 12);
  await tab.run(
    (urls) => Promise.all([window.albums.keep('late', urls), client.setPartition('bob')]),
    urls,
  );
  expect(await albums.list()).toEqual([]);
  expect(await albums.remove('trip')).toBe(false);
  await eventually(() => origin.requests('/12.png')[0].open).toBe(false);
  expect(await storedOf(tab, urls)).toEqual([false, false]);

  await tab.call('setPartition', 'ann');
  await eventually(albums.list).toMatchObject([complete(2), complete(2)]);
});

test("a clear ends that user's albums, unless it spares pins", async ({ site, origin }) => {
  const urls = serveAll(origin, 11);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  for (const user of ['ann', 'bob']) {
    await tab.call('setPartition', user);
    await keepWhole(albums, 'trip', urls);
  }
  await tab.call('clear', { pinned: false });
  await tab.call('clear', { partition: 'ann' });
  expect(await albums.list()).toMatchObject([complete(1)]);
  // Her URLs do not wait on the device for her return.
  const saved = () =>
    tab.run(async () => {
      const database = await settled(indexedDB.open('offline-image-cache-albums:images'));
      return settled(database.transaction('contents').objectStore('contents').count());
    });
  await eventually(saved).toBe(1);

  await tab.run(async (urls) => {
    await client.clear();
    await window.albums.keep('next', urls);
  }, urls);
  await eventually(albums.list).toMatchObject([{ name: 'next', ...complete(1) }]);
  expect(await tab.call('pins')).toMatchObject([{ name: 'next' }]);
});

test('a clear that no page with albums heard of ends them too, and an eviction does not', async ({
  site,
  origin,
}) => {
  const urls = serveAll(origin, 11);
  const tab = await site.open();
  await keepWhole(await startAlbums(tab), 'trip', urls);
  const unheard = async (...call) => {
    await tab.run(() => window.albums.close());
    await tab.call(...call);
    return startAlbums(tab);
  };
  await eventually((await unheard('evict', { prefix: '/' })).list).toMatchObject([complete(1)]);
  const albums = await unheard('clear');
  expect(await albums.list()).toEqual([]);
  await keepWhole(albums, 'other', serveAll(origin, 12));
  expect(origin.count('/11.png')).toBe(2);
});

test('with no worker an album says that it has failed, and is finished when one comes', async ({
  site,
  origin,
}) => {
  const urls = serveAll(origin, 11);
  const tab = await site.blank();
  await tab.start({});
  const albums = await startAlbums(tab);
  await albums.keep('ended', urls);
  await eventually(albums.list).toMatchObject([{ stored: 0, state: 'failed', failed: [{}] }]);
  await tab.call('clear');
  await eventually(albums.list).toEqual([]);

  await albums.keep('trip', urls);
  await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  await eventually(albums.list).toMatchObject([{ name: 'trip', ...complete(1) }]);
});

test('an album can be removed over quota', { tag: '@slow' }, async ({ site, origin, needs }) => {
  needs('quota');
  const urls = serveAll(origin, 11);
  await keepWhole(await startAlbums(await site.open()), 'trip', urls);
  const tab = await site.restartWithNoQuota();
  const albums = await startAlbums(tab);
  expect(await albums.keep('trip', [])).toMatchObject({ code: 'quota' });
  expect(await albums.remove('trip')).toBe(true);
  expect(await albums.list()).toEqual([]);
  expect(await tab.stored(urls[0])).toBe(false);
});
