// An album downloads nothing in vain.
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';
import { startAlbums } from '../../support/sync.js';

noRetries();

const BODY = solid(RED, { bytes: 1000 });
const numbered = (count, folder = 'p') =>
  Array.from({ length: count }, (_, i) => `/${folder}/${i}.png`);

/** Settles once a new page has been through its albums. */
async function startAnother(site) {
  const albums = await startAlbums(await site.open());
  await albums.keep('empty', []);
  await eventually(async () => (await albums.list())[0].state).toBe('complete');
  return albums;
}

test('one that does not fit stops, is not fetched again at a start, and goes on when the limit is raised', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 10_500 });
  origin.serve('/p/', BODY, LASTING);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  await albums.keep('trip', numbered(300));
  await eventually(albums.list).toMatchObject([{ state: 'failed', stored: 10 }]);
  const requests = origin.count('/p/');
  expect(requests).toBeLessThan(150);
  await startAnother(site);
  expect(origin.count('/p/')).toBe(requests);

  await tab.call('setLimits', { disk: { maxBytes: 1e6 } });
  await eventually(async () => (await albums.list())[1]).toMatchObject({ state: 'complete' });
});

test('one whose server says Retry-After waits that long', async ({ site, origin }) => {
  origin.serve('/p/', { status: 429, headers: { 'retry-after': '3600' } });
  const tab = await site.open({ retries: 2 });
  const albums = await startAlbums(tab);
  await albums.keep('trip', numbered(100));
  await eventually(albums.list).toMatchObject([{ state: 'waiting' }]);
  const requests = origin.count('/p/');
  expect(requests).toBeLessThan(20);
  await tab.run(() => dispatchEvent(new Event('online')));
  await startAnother(site);
  expect(origin.count('/p/')).toBe(requests);
});

test('a paused album waits, and goes on with resume', async ({ site, origin }) => {
  origin.serve('/p/', () => {});
  const albums = await startAlbums(await site.open());
  await albums.keep('trip', numbered(3));
  await eventually(() => origin.count('/p/')).toBe(3);
  await albums.pause();
  await eventually(() => origin.requests('/p/').some(({ open }) => open)).toBe(false);
  expect(await albums.list()).toMatchObject([{ state: 'waiting', stored: 0 }]);
  origin.serve('/p/', BODY, LASTING);
  await albums.resume();
  await eventually(albums.list).toMatchObject([{ state: 'complete' }]);
});

test('ten times as many albums read at most fifteen times as many rows @slow', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', BODY, LASTING);
  const tab = await site.open();
  const albums = await startAlbums(tab);
  const rowsAtStartWith = async (count) => {
    for (let i = 0; i < count; i++)
      await albums.keep(
        `${i}`,
        numbered(5).map((url) => `${url}?${i}`),
      );
    await eventually(async () =>
      (await albums.list()).every(({ state }) => state === 'complete'),
    ).toBe(true);
    await tab.inWorker(`{
      self.rows = 0;
      for (const { prototype } of self.counts ? [] : [IDBObjectStore, IDBIndex]) {
        for (const name of ['get', 'getAll']) {
          const read = prototype[name];
          prototype[name] = function (...args) {
            const request = read.apply(this, args);
            request.addEventListener('success', () => (rows += [request.result].flat().length));
            return request;
          };
        }
      }
      self.counts = true;
    }`);
    await (await startAlbums(await site.open())).list();
    await tab.disk();
    return tab.inWorker('rows');
  };
  const few = await rowsAtStartWith(3);
  expect((await rowsAtStartWith(30)) / few).toBeLessThan(15);
});

test('a clear ends an album that was kept before there was a worker', async ({ site, origin }) => {
  origin.serve('/p/', BODY, LASTING);
  const first = await site.blank();
  await first.start({});
  await first.call('clear');
  const albums = await startAlbums(first);
  await albums.pause();
  await albums.keep('trip', numbered(2));
  await first.page.close();

  const tab = await site.open();
  const later = await startAlbums(tab);
  await later.pause();
  expect(await later.list()).toMatchObject([{ name: 'trip' }]);
  await tab.run(() => window.albums.close());
  await tab.call('clear');
  expect(await (await startAlbums(tab)).list()).toEqual([]);
});
