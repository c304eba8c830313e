// A pinned image that the app has put may be the only copy that there is.
import { randomBytes } from 'node:crypto';
import { view, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

const PATH = '/uploads/7.png';

async function withUpload(site) {
  const tab = await site.open();
  await tab.put(PATH, 40, { pin: 'outbox' });
  return tab;
}

async function expectItWaits(site) {
  await expectItShows(await site.offline());
}

async function expectItShows(tab) {
  expect(await view(tab, PATH)).toBe(40);
  expect(await tab.call('pins')).toMatchObject([{ name: 'outbox', entries: 1 }]);
  await expectTrueTotals(tab);
}

const ANSWERS = {
  'a 404': { status: 404 },
  'a 410': { status: 410 },
  'a picture that may not be stored': {
    body: wide(22),
    headers: { 'cache-control': 'no-store', 'content-type': 'image/png' },
  },
};

for (const [name, answer] of Object.entries({ ...ANSWERS, 'a placeholder': wide(22) })) {
  test(`an invalidate by prefix does not expose it to ${name}`, async ({ site, origin }) => {
    origin.serve(PATH, answer);
    const tab = await withUpload(site);
    await tab.call('invalidate', { prefix: '/' });
    expect(await view(tab, PATH)).toBe(40);
    await expectItWaits(site);
  });

  test(`a reload that gets ${name} leaves it`, async ({ site, origin }) => {
    origin.serve(PATH, answer);
    const tab = await withUpload(site);
    await tab.fetched(PATH, { cache: 'reload' });
    await tab.bytes(PATH, { cache: 'reload' });
    await tab.call('prefetch', [PATH], { cache: 'reload' });
    expect(origin.count(PATH)).toBe(3);
    await expectItWaits(site);
  });
}

for (const [name, answer] of Object.entries(ANSWERS)) {
  test(`after an invalidate that names it, ${name} leaves it`, async ({ site, origin }) => {
    origin.serve(PATH, answer);
    const tab = await withUpload(site);
    await tab.call('invalidate', PATH);
    expect(await view(tab, PATH)).toBe(answer.body ? 22 : 0);
    await expectItWaits(site);
  });
}

test("after an invalidate that names it, the server's picture takes its place and its pin", async ({
  site,
  origin,
}) => {
  origin.serve(PATH, wide(22), LASTING);
  const tab = await withUpload(site);
  await tab.call('invalidate', [PATH]);
  expect(await view(tab, PATH)).toBe(22);
  const later = await site.offline();
  expect([await view(later, PATH), (await later.call('status', PATH)).pinned]).toEqual([22, true]);
});

test('a pin of thumbnails does not take its original away, once it is invalidated', async ({
  site,
  origin,
}) => {
  const tab = await site.open();
  const large = Buffer.concat([solid(RED, { width: 400 }), randomBytes(20_000)]);
  await tab.run((url, bytes) => client.put(url, new Uint8Array(bytes), { pin: 'outbox' }), PATH, [
    ...large,
  ]);
  await tab.call('prefetch', [`${PATH}?oic-w=20`], { pin: 'album', store: { original: false } });
  await tab.img(`${PATH}?oic-w=20`);
  await tab.call('invalidate', PATH);
  await tab.call('unpin', 'outbox');
  await origin.stop();
  expect(await view(tab, PATH)).toBe(400);
});

test('a read that fails does not delete it', async ({ site }) => {
  const tab = await withUpload(site);
  await tab.inWorker(`
    self.get = IDBObjectStore.prototype.get;
    IDBObjectStore.prototype.get = function (key) {
      if (this.name === 'bodies') throw new DOMException('Failed to read.', 'UnknownError');
      return get.call(this, key);
    }; 0`);
  expect(await view(tab, PATH)).toBe(0);
  await tab.inWorker('IDBObjectStore.prototype.get = get; 0');
  await expectItWaits(site);
});

test('put commits with strict durability, and a download does not', async ({ site, origin }) => {
  const tab = await site.open();
  await tab.inWorker(`
    self.commits = [];
    const { put } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.put = function (...args) {
      if (this.name === 'bodies') commits.push(this.transaction.durability);
      return put.apply(this, args);
    }; 0`);
  await tab.call('prefetch', [origin.serve('/a.png', wide(11))]);
  await tab.put(PATH, 40);
  expect(await tab.inWorker('commits')).toEqual(['relaxed', 'strict']);
});

test('1,001 evictions that wait for a worker remove only their own images', async ({
  site,
  origin,
}) => {
  const tab = await withUpload(site);
  await tab.put('/other/1000.png', 9);
  await tab.run(async () => void (await (await navigator.serviceWorker.ready).unregister()));
  await tab.goto(`${origin.url}/`);
  await tab.start({});
  await tab.run(async () => {
    await Promise.all(Array.from({ length: 1001 }, (_, i) => client.evict(`/other/${i}.png`)));
    await navigator.serviceWorker.register('/sw.js');
  });
  await eventually(async () => (await tab.disk()).entries).toBe(1);
  // With no restart, since nothing says when WebKit has saved a second registration.
  await tab.untilControlled();
  await origin.stop();
  await expectItShows(tab);
});

test('over quota, setPartition with the same user changes nothing @slow', async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  let tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.call('prefetch', [origin.serve('/a.png', wide(11), LASTING)]);
  await tab.put(PATH, 40, { pin: 'outbox' });
  tab = await site.restartWithNoQuota();
  const twice = () => Promise.all([call('setPartition', 'ann'), call('setPartition', 'ann')]);
  expect(await tab.run(twice)).toEqual([null, null]);
  expect(await tab.events('evict')).toEqual([]);
  await site.stopWorker(tab);
  expect([await view(tab, PATH), await tab.stored('/a.png')]).toEqual([40, true]);
});
