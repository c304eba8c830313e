// Uses wait in a list until another write moves their entries. No eviction may notice the delay.

import { randomBytes } from 'node:crypto';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

const metaOf = async (tab) => Object.fromEntries((await tab.dump()).meta);

/** By name, and behind the cache's back, since any call that writes would apply the list. */
const namesIn = async (tab) => (await tab.dump()).entries.map(([id]) => /(\w+)\.png/.exec(id)[1]);

async function store(tab, names) {
  for (const name of names) await tab.call('prefetch', [`/i/${name}.png`]);
}

/** Uses images in turn, and waits until that is written with no later call to prompt it. */
async function use(tab, names) {
  for (const name of names) await tab.bytes(`/i/${name}.png`);
  await eventually(async () => (await metaOf(tab)).totals.hits).toBe(names.length);
}

async function replaceWorker(site, tab, options) {
  site.worker(options);
  await tab.run(async () => {
    const { serviceWorker } = navigator;
    const changed = new Promise((done) => serviceWorker.addEventListener('controllerchange', done));
    await Promise.all([(await serviceWorker.ready).update(), changed]);
  });
}

test('a use rewrites no entry, and counts for a later worker', async ({ site, origin }) => {
  origin.serve('/i/', solid(RED), LASTING);
  const tab = await site.open();
  await store(tab, 'abcd');
  const { entries } = await tab.dump();
  await use(tab, 'abca');
  expect((await tab.dump()).entries).toEqual(entries);

  await replaceWorker(site, tab, { maxEntries: 3 });
  await store(tab, 'e');
  expect(await namesIn(tab)).toEqual([...'ace']);
});

test('lower limits evict in order of use while the list still waits', async ({ site, origin }) => {
  origin.serve('/i/', solid(RED), LASTING);
  const tab = await site.open();
  await store(tab, 'abcdefgh');
  await use(tab, 'edcba');
  await replaceWorker(site, tab, { maxEntries: 3 });
  await tab.bytes('/i/e.png');
  await eventually(() => namesIn(tab)).toEqual([...'abe']);
});

test('a full quota spares what was used last @full', async ({ site, origin, needs }) => {
  needs('quota');
  origin.serve('/i/', () => Buffer.concat([solid(RED), randomBytes(300_000)]), LASTING);
  await store(await site.open(), 'abcdefghijklmnopqrstuvwx');
  const before = await site.restart();
  await use(before, 'a');
  await before.page.close();
  const tab = await site.restartWithNoQuota();
  await store(tab, 'z');
  const left = await namesIn(tab);
  expect([left.includes('a'), left.includes('b')]).toEqual([true, false]);
});

test('a worker that gains maxIdleSeconds knows of earlier uses', async ({ site, origin }) => {
  origin.serve('/i/', solid(RED), LASTING);
  const tab = await site.open();
  await tab.inWorker('self.now = Date.now; Date.now = () => now() - 7200_000; 0');
  await store(tab, 'ab');
  await tab.inWorker('Date.now = now; 0');
  await use(tab, 'a');
  await replaceWorker(site, tab, { maxIdleSeconds: 3600 });
  expect((await tab.load('/i/a.png', { cache: 'only-if-cached' })).colour).toBe('red');
  expect(await namesIn(tab)).toEqual(['a']);
});

test('the list stays short @full', async ({ site, origin }) => {
  origin.serve('/i/', solid(RED), LASTING);
  const urls = Array.from({ length: 1100 }, (_, i) => `/i/${i}.png`);
  const tab = await site.open();
  await tab.call('prefetch', urls);
  const read = (urls) => Promise.all(urls.map((url) => client.blob(url))).then(() => {});
  // Not all at once: on a busy machine the last would wait so long that the network answers them.
  for (let at = 0; at < urls.length; at += 100) await tab.run(read, urls.slice(at, at + 100));
  await eventually(async () => (await metaOf(tab)).totals.hits).toBe(1100);
  expect((await metaOf(tab)).uses.length).toBeLessThan(100);
});

test('with maxIdleSeconds, the first hit waits for no sweep', async ({ site, origin }) => {
  origin.serve('/i/', solid(RED), LASTING);
  const tab = await site.open();
  await store(tab, 'a');
  await replaceWorker(site, tab, { maxIdleSeconds: 3600 });
  await tab.inWorker(`{
    const { get } = IDBObjectStore.prototype;
    self.modes = [];
    IDBObjectStore.prototype.get = function (key) {
      if (this.name === 'bodies' || key === 'totals') modes.push(this.transaction.mode);
      return get.call(this, key);
    };
    0;
  }`);
  await use(tab, 'a');
  expect(await tab.inWorker('modes')).toEqual(['readonly', 'readwrite']);
});

test('a use counts although its entry moves while the server is asked', async ({
  site,
  origin,
}) => {
  site.worker({ maxEntries: 3 });
  origin.serve('/i/', solid(RED), LASTING);
  origin.serve('/i/a.png', solid(RED), { 'cache-control': 'no-cache' });
  const tab = await site.open();
  await store(tab, 'ab');
  for (const name of 'ab') await tab.bytes(`/i/${name}.png`, { cache: 'only-if-cached' });

  const asked = new Promise((resolve) => {
    origin.serve('/i/a.png', (_, response) => void resolve(response));
  });
  await tab.run(() => void Object.assign(self, { loading: client.blob('/i/a.png') }));
  const response = await asked;
  await store(tab, 'c');
  response.writeHead(503).end();
  await tab.run(() => loading.then(() => {}));
  await store(tab, 'd');
  expect(await namesIn(tab)).toEqual([...'acd']);
});
