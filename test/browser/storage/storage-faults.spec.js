import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { GREEN, photo, RED, sha256, solid } from '../../support/pictures.js';

noRetries();

/** Random, since Chromium compresses what it stores. */
const heavy = () => Buffer.concat([solid(RED), randomBytes(300_000)]);

test('when the quota is full, images show and old ones make room, but not pinned ones', async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  origin.serve('/big/', heavy);
  const tab = await site.openWithQuota(3_000_000);
  await tab.call('prefetch', ['/big/pinned.png'], { pin: 'keep' });
  for (let i = 0; i < 25; i++) expect((await tab.load(`/big/${i}.png`)).colour).toBe('red');

  const { bytes } = await expectTrueTotals(tab);
  expect(bytes).toBeLessThan(3_000_000);
  const stored = await Promise.all(['pinned', 0, 24].map((name) => tab.stored(`/big/${name}.png`)));
  expect(stored).toEqual([true, false, true]);
});

test('a burst of writes into a full quota is stored, and spares most of the old images', async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  origin.serve('/big/', heavy);
  origin.serve('/small/', () => Buffer.concat([solid(RED), randomBytes(10_000)]));
  const urls = (folder, count) => Array.from({ length: count }, (_, i) => `/${folder}/${i}.png`);
  const tab = await site.openWithQuota(5_000_000);
  for (const url of urls('big', 20)) await tab.call('prefetch', [url]);
  const before = await tab.disk();

  expect((await tab.call('prefetch', urls('small', 60))).failed).toEqual([]);
  const spared = (await expectTrueTotals(tab)).entries - 60;
  expect(spared).toBeLessThan(before.entries);
  expect(spared).toBeGreaterThan(before.entries / 2);
});

test('with no room to make, the image shows and a prefetch reports quota', async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  const url = origin.serve('/a.png', heavy());
  const tab = await site.openWithQuota(500_000);
  await tab.untilControlled();
  const expectQuota = async () => {
    expect([await tab.img(url), (await tab.load(url)).colour]).toEqual(['red', 'red']);
    expect((await tab.call('prefetch', [url])).failed).toMatchObject([
      { error: { code: 'quota' } },
    ]);
  };
  await expectQuota();

  // Nor for the database itself.
  await site.devtools(tab, 'Storage.overrideQuotaForOrigin', { origin: origin.url, quotaSize: 1 });
  await site.stopWorker(tab);
  await tab.run(() => settled(indexedDB.deleteDatabase(DATABASE)));
  await expectQuota();
});

async function expectCachingResumes(tab, origin) {
  const url = origin.serve('/later.png', solid(GREEN));
  await eventually(async () => [await tab.bytes(url), await tab.call('status', url)]).toMatchObject(
    [sha256(solid(GREEN)), { stored: true }],
  );
  await expectTrueTotals(tab);
}

test('when the database is deleted, caching resumes in the same partition', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.bytes(url);
  await tab.run(() => settled(indexedDB.deleteDatabase(DATABASE)));
  expect(await tab.img(url)).toBe('red');
  await expectCachingResumes(tab, origin);
  expect(Object.fromEntries((await tab.dump()).meta).settings.partition).toBe('ann');
});

test('when site data is cleared, caching resumes', async ({ site, origin, needs }) => {
  needs('emulation');
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.bytes(url);
  await site.devtools(tab, 'Storage.clearDataForOrigin', {
    origin: origin.url,
    storageTypes: 'indexeddb,cache_storage',
  });
  expect(await tab.img(url)).toBe('red');
  await expectCachingResumes(tab, origin);
});

test('when the worker is unregistered with the site data, loads go on', async ({
  site,
  origin,
  needs,
}) => {
  needs('emulation');
  const tab = await site.open();
  await site.devtools(tab, 'Storage.clearDataForOrigin', {
    origin: origin.url,
    storageTypes: 'all',
  });
  expect((await tab.load(origin.serve('/a.png', solid(RED)))).colour).toBe('red');
});

test('while storage hangs images come from the network, and then caching resumes', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.bytes(url);
  await tab.hangStorage();
  expect(await tab.img(url)).toBe('red');
  const stored = tab.bytes(url, { cache: 'only-if-cached' });
  expect(await tab.load(url)).toMatchObject({ from: 'network', colour: 'red' });
  await tab.run(() => Object.assign(window, { letGo: true }).letGo);
  expect(await stored).toBe(sha256(solid(RED)));
  await expectCachingResumes(tab, origin);
});

test('a database from a newer version is left alone, and images come from the network', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.bytes(url);
  await tab.run(async () => (await settled(indexedDB.open(DATABASE, 99))).close());
  expect(await tab.img(url)).toBe('red');
  expect((await tab.load(url)).from).toBe('network');
  expect(await tab.call('evict', url)).toMatchObject({
    code: 'quota',
    message: expect.stringContaining('VersionError'),
  });
  expect((await tab.dump()).entries).toHaveLength(1);

  await tab.run(() => settled(indexedDB.deleteDatabase(DATABASE)));
  await expectCachingResumes(tab, origin);
});

const DAMAGE = {
  lost: (bodies) => bodies.clear(),
  garbled: async (bodies) =>
    bodies.put(new ArrayBuffer(75), (await settled(bodies.getAllKeys()))[0]),
};

for (const [name, damage] of Object.entries(DAMAGE)) {
  test(`${name} bytes are downloaded again`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', solid(RED), LASTING);
    const tab = await site.open();
    await tab.bytes(url);
    await tab.run(`async () => {
      const database = await settled(indexedDB.open(DATABASE));
      await settled(await (${damage})(database.transaction('bodies', 'readwrite').objectStore('bodies')));
    }`);
    expect(await tab.load(url)).toMatchObject({ from: 'network', colour: 'red' });
    expect(await expectTrueTotals(tab)).toEqual({ bytes: 75, entries: 1 });
  });
}

test('lost bytes are restored although the browser answers for them online', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.bytes(url);
  await tab.run(async () => {
    const database = await settled(indexedDB.open(DATABASE));
    await settled(database.transaction('bodies', 'readwrite').objectStore('bodies').clear());
  });
  await tab.bytes(url);
  expect(await (await site.offline()).img(url)).toBe('red');
});

for (const [name, damage] of Object.entries({
  deleted: rmSync,
  cut: (path) => truncateSync(path, 20),
})) {
  test(`images whose files on disk were ${name} are downloaded again, and no others`, async ({
    site,
    origin,
    needs,
  }) => {
    needs('blobFiles');
    const urls = [solid(RED), heavy(), solid(RED)].map((body, i) =>
      origin.serve(`/p/${i}.png`, body, LASTING),
    );
    await (await site.open()).call('prefetch', urls);
    const tab = await site.restart();
    const folder = site.browser.blobFolder(origin);
    const files = readdirSync(folder, { recursive: true }).map((file) => join(folder, file));
    for (const path of files.filter((path) => statSync(path).isFile())) damage(path);

    expect(await tab.run((urls) => Promise.all(urls.map((url) => img(url))), urls)).toEqual([
      'red',
      'red',
      'red',
    ]);
    expect(urls.map((_, i) => origin.count(`/p/${i}.png`))).toEqual([1, 2, 1]);
    await expectTrueTotals(tab);
    expect(await (await site.offline()).img(urls[1])).toBe('red');
  });
}

test('a damaged rendition costs neither the original nor its pin', async ({ site, origin }) => {
  const url = origin.serve('/a.jpg', await photo(RED));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip', decode: true, width: 100 });
  await tab.run(async () => {
    const database = await settled(indexedDB.open(DATABASE));
    const bodies = database.transaction('bodies', 'readwrite').objectStore('bodies');
    await settled(bodies.put(new ArrayBuffer(9), (await settled(bodies.getAllKeys()))[1]));
    client.trim();
  });
  await origin.stop();
  expect(await tab.load(url, { width: 100 })).toMatchObject({ from: 'disk', colour: 'red' });
  expect((await tab.call('status', url)).pinned).toBe(true);
});

test('a sign-in that a full quota refuses does not bring the last user back', async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  const url = origin.serve('/me.png', heavy());
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.call('prefetch', [url], { pin: 'own' });
  origin.serve('/me.png', solid(GREEN));
  const next = await site.restartWithNoQuota();
  expect((await next.call('setPartition', 'bob')).code).toBe('quota');
  await site.stopWorker(next);
  expect([(await next.load(url)).colour, await next.img(url)]).toEqual(['green', 'green']);
});

test('a batch of images that is given up as hung is written once storage answers', async ({
  site,
  origin,
}) => {
  origin.serve('/many/', solid(RED), LASTING);
  const urls = Array.from({ length: 20 }, (_, i) => `/many/${i}.png`);
  const tab = await site.open();
  // The write that holds the first image is the one that stands still.
  await tab.inWorker(`
    const { put } = IDBObjectStore.prototype;
    const { abort } = IDBTransaction.prototype;
    IDBTransaction.prototype.abort = function () { self.aborts = (self.aborts ?? 0) + 1; abort.call(this); };
    IDBObjectStore.prototype.put = function (...args) {
      if (this.name === 'bodies') {
        IDBObjectStore.prototype.put = put;
        const mute = (event) => event.target.isSpin && (event.stopImmediatePropagation(), spin());
        const spin = () => Object.assign(this.count(), { isSpin: true });
        this.transaction.db.addEventListener('success', mute, { capture: true });
        spin();
      }
      return put.apply(this, args);
    }; 0`);
  expect((await tab.call('prefetch', urls)).stored).toEqual(urls);
  expect(await tab.inWorker('aborts')).toBe(1);
  expect((await expectTrueTotals(tab)).entries).toBe(20);
});

test('5,000 images that arrive at once are all stored @full', async ({ site, origin }) => {
  test.setTimeout(900_000);
  origin.serve('/many/', solid(RED), LASTING);
  const tab = await site.open();
  await tab.run(async () => {
    await Promise.all(Array.from({ length: 5000 }, (_, i) => imageAt(`/many/${i}.png`)));
  });
  // One answer waits for all the writes that came before it.
  await expect.poll(async () => (await tab.disk()).entries, { timeout: 300_000 }).toBe(5000);
});
