// Apps that share an origin, each with a worker of its own.
import { wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { restoreFixture } from '../../support/saved.js';
import { DOWN, startAlbums, startOutbox, UploadServer } from '../../support/sync.js';

noRetries();

const databases = (tab) =>
  tab.run(async () => (await indexedDB.databases()).map(({ name }) => name));

for (const first of ['/a/', '/']) {
  test(`an app under /b/ touches nothing of one under ${first}`, async ({
    site,
    origin,
    engine,
  }) => {
    test.skip(engine === 'webkit', 'it lacks a driver for two scopes at once');
    const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
    const url = origin.serve('/p.png', wide(11), LASTING);
    const a = await (first === '/' ? site : site.appAt(first)).open();
    await a.call('setPartition', 'ann');
    const [outbox, albums] = [await startOutbox(a, async () => false), await startAlbums(a)];
    await outbox.add('/uploads/1.png', wide(21));
    await albums.keep('trip', [url]);
    await eventually(() => albums.list()).toMatchObject([{ state: 'complete' }]);

    const b = await site.appAt('/b/').open();
    expect(await b.call('getPartition')).toBeNull();
    await b.call('setPartition', 'ann');
    const others = [await startOutbox(b), await startAlbums(b)];
    await others[0].flush();
    expect([await others[0].list(), await others[1].list(), await b.call('pins')]).toEqual([
      [],
      [],
      [],
    ]);
    await b.call('clear');
    await b.call('setPartition', 'bob');

    expect(server.tried).toEqual([]);
    expect(await a.call('getPartition')).toBe('ann');
    expect((await a.events('evict')).length).toBe(1);
    expect(await albums.list()).toMatchObject([{ name: 'trip', stored: 1 }]);
    expect(await outbox.paths()).toEqual(['/uploads/1.png']);
  });
}

test('what 0.4 stored under a sub-path outlasts a clear by the app that is upgraded first', async ({
  site,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it lacks a driver for two scopes at once');
  const [a, b] = ['/a/', '/b/'].map((path) => site.appAt(path));
  await restoreFixture(a, 'app-0.4-sub-path');
  // As 0.4 has left it: registered, and not opened since.
  site.origin.serve('/a/old.js', { headers: { 'content-type': 'text/javascript' } });
  await (await a.blank()).run(() => navigator.serviceWorker.register('/a/old.js').then(() => {}));
  const other = await b.open();
  await other.call('clear');
  await other.call('setPartition', 'ann');

  const tab = await a.open();
  await eventually(() => tab.run(() => navigator.serviceWorker.controller.scriptURL)).toMatch(/sw/);
  await tab.call('setPartition', 'ann');
  expect(await tab.call('pins')).not.toEqual([]);
  expect(await (await startOutbox(tab, async () => false)).list()).toHaveLength(2);
});

test("a photo that 0.4 saved under one app's path is not another's to send", async ({
  site,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it lacks a driver for two scopes at once');
  const a = await site.appAt('/a/').open();
  const outbox = await startOutbox(a, async () => false);
  await outbox.add('/a/uploads/1.png', wide(21));
  await a.run(async () => {
    const database = await settled(indexedDB.open('offline-image-cache-outbox:images'));
    const items = database.transaction('items', 'readwrite').objectStore('items');
    const [{ scope: _, ...item }] = await settled(items.getAll());
    await settled(items.put(item));
  });
  expect(await (await startOutbox(await site.appAt('/b/').open())).paths()).toEqual([]);
  expect(await outbox.paths()).toEqual(['/a/uploads/1.png']);
});

test('an app that is alone on its origin leaves no second copy of its images', async ({ site }) => {
  const app = site.appAt('/a/');
  await restoreFixture(app, 'app-0.4-sub-path');
  const tab = await app.open();
  await eventually(() => databases(tab)).not.toContain('offline-image-cache:images');
  expect((await tab.disk()).pinnedEntries).toBeGreaterThan(0);
});
