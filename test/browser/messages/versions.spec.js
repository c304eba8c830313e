// Today's pages beside today's worker under another version, as after a deploy.
import { readFileSync } from 'node:fs';
import { VERSION } from '../../../dist/common/messages/versions.js';
import { setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { GREEN, RED, solid } from '../../support/pictures.js';
import { startOutbox, UploadServer } from '../../support/sync.js';

noRetries();

const FRESH = { 'cache-control': 'max-age=3600' };
const WORKER = readFileSync('dist/standalone/sw.js', 'utf8').replaceAll(VERSION, '99.0.0');
const MISMATCH = { code: 'invalid', message: expect.stringContaining('two versions') };

/** Deploys the other worker under a tab that stays open. */
async function deployOther(site, tab) {
  site.library({ worker: WORKER });
  site.workerScript('offlineImageCache.registerImageCache(); // Another.');
  await tab.run(async () => {
    const { serviceWorker } = navigator;
    const changed = new Promise((done) => serviceWorker.addEventListener('controllerchange', done));
    await Promise.all([(await serviceWorker.ready).update(), changed]);
  });
  expect(await tab.call('pins')).toMatchObject(MISMATCH);
}

test('the code knows the version of its package', () => {
  expect(VERSION).toBe(JSON.parse(readFileSync('package.json')).version);
});

test("an open tab's sign-out holds after a deploy, in every tab @engines", async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', ({ headers }) => wide(/=a/.test(headers.cookie) ? 11 : 33), {
    'cache-control': 'private, max-age=3600',
    vary: 'cookie',
  });
  const [tab, second] = [await site.open(), await site.open()];
  await setCookie(tab, 'a');
  await tab.call('setPartition', 'a');
  expect([await view(tab, url), (await second.load(url)).size]).toEqual([11, '11x8']);
  await deployOther(site, tab);

  await setCookie(tab, '');
  expect(await tab.call('setPartition', null)).toBeUndefined();
  expect(await second.call('getPartition')).toBeNull();
  expect((await second.load(url)).size).toBe('33x8');
  expect(await view(await site.open(), url)).toBe(33);
});

const REMOVALS = {
  'evict of a URL': ['evict', '/p/a.png'],
  'evict of a list': ['evict', ['/p/a.png']],
  'evict of a prefix': ['evict', { prefix: '/p/' }],
  clear: ['clear'],
  'clear that spares pins': ['clear', { pinned: false }],
};

for (const [name, call] of Object.entries(REMOVALS)) {
  test(`${name} reaches the store and every tab after a deploy`, async ({ site, origin }) => {
    const url = origin.serve('/p/a.png', solid(RED), FRESH);
    const [tab, second] = [await site.open(), await site.open()];
    expect([await second.img(url), (await second.load(url)).colour]).toEqual(['red', 'red']);
    await deployOther(site, tab);

    origin.serve('/p/a.png', solid(GREEN), FRESH);
    expect(await tab.call(...call)).toBe(true);
    expect([(await second.load(url)).colour, await tab.img(url)]).toEqual(['green', 'green']);
  });
}

test('beside another version, load works online and offline, and the rest says why not', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), FRESH);
  let tab = await site.open();
  await tab.call('setPartition', 'ann');
  await deployOther(site, tab);
  expect((await tab.load(url)).colour).toBe('red');
  const calls = [
    ['prefetch', [url]],
    ['status', url],
    ['invalidate', url],
    ['explain', url],
  ];
  for (const call of [...calls, ['unpin', 'trip'], ['stats']]) {
    expect(await tab.call(...call)).toMatchObject(MISMATCH);
  }
  expect(await tab.put(url, 9)).toMatchObject(MISMATCH);

  await eventually(async () => (await tab.dump()).entries).toHaveLength(1);
  tab = await site.offline();
  expect((await tab.load(url)).colour).toBe('red');
});

test('a newer page asks for its worker, and the outbox saves meanwhile', async ({
  site,
  origin,
}) => {
  const server = new UploadServer(origin);
  server.refuse = () => ({ status: 503 });
  site.library({ worker: WORKER });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  expect(await outbox.add('/uploads/a.png', wide(21))).toBeUndefined();
  expect(await outbox.paths()).toEqual(['/uploads/a.png']);

  site.library();
  site.workerScript('offlineImageCache.registerImageCache(); // New.');
  // With no navigation, the browser would not look for it by itself.
  await tab.run(async () => {
    const { serviceWorker } = navigator;
    createImageClient({ serviceWorker: await serviceWorker.ready });
    return new Promise((done) => serviceWorker.addEventListener('controllerchange', () => done()));
  });
  await eventually(() => view(tab, '/uploads/a.png')).toBe(21);
});

test('the frozen messages keep their spelling', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const [tab, other] = [await site.open(), await site.blank()];
  await tab.load(url);
  // This page has no library. It speaks as release 0.4 does.
  await other.run(async () => {
    const { active } = await navigator.serviceWorker.ready;
    window.reports = [];
    window.ask = (op, args) => {
      const id = `${Math.random()}`;
      active.postMessage({ imageCache: 'images', version: 1, items: [{ id, op, args }] });
      return until(() => reports.find((report) => report.id === id));
    };
    navigator.serviceWorker.onmessage = ({ data }) => {
      if (data.imageCache === 'images' && data.version === 1) reports.push(...data.items);
      for (const { task } of data.items) if (task) ask('done', { id: task.id });
    };
  });
  const ask = async (op, args) => (await other.run((...call) => ask(...call), op, args)).result;
  expect(await ask('hello', { lastRecall: 0, tasks: true })).toMatchObject({ partition: null });
  expect(await ask('lost', { ids: ['one'] })).toEqual(['one']);
  expect(await ask('evict', { url })).toBe(true);
  expect(await ask('evictMany', { prefix: url, partition: null })).toBe(false);
  expect([await ask('clear', {}), await ask('clearUnpinned', {})]).toEqual([false, false]);
  expect(await ask('setPartition', { partition: 'ann' })).toBe(true);
  await tab.call('setPartition', null);
  expect(await other.run(() => reports.flatMap(({ change }) => change ?? []))).toMatchObject([
    ...Array(4).fill({ type: 'clear', only: {} }),
    { type: 'partition', partition: 'ann' },
    { type: 'partition', partition: null },
  ]);
  expect(await other.run(() => reports.flatMap(({ task }) => task?.name ?? []))).toEqual([
    'confirm',
  ]);
});
