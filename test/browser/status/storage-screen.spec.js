// What a storage screen needs: one user's figures, and ways to free room that spare the pins.
import { viewAll, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

const SIZE = wide(11).length;
const PATHS = ['/a.png', '/b.png', '/c.png'];

/** Each user has all three, with the first two pinned. Bob is signed in. */
async function twoUsers(site) {
  for (const path of PATHS) site.origin.serve(path, wide(11), LASTING);
  const tab = await site.open();
  for (const user of ['ann', 'bob']) {
    await tab.call('setPartition', user);
    await tab.call('prefetch', PATHS);
    await tab.call('prefetch', PATHS.slice(0, 2), { pin: 'trip' });
  }
  return tab;
}

const diskOf = async (tab, partition) => (await tab.call('stats', { partition })).disk;

test("unpin of some URLs lets those go, for the current user, and no size that is another image's", async ({
  site,
  origin,
}) => {
  const member = '/_next/image?url=%2Fa.png&w=64';
  origin.serve('/_next/image', wide(11), LASTING);
  const tab = await twoUsers(site);
  await tab.call('prefetch', [member], { pin: 'trip' });
  expect(await tab.call('unpin', 'trip', ['/a.png?oic-w=4', '/c.png'])).toBe(true);
  expect(await tab.call('unpin', 'trip', ['/a.png'])).toBe(false);
  expect(await tab.call('unpin', 'trip', [])).toBe(false);
  for (const bad of ['/b.png', ['/b.png', ''], null]) {
    expect((await tab.call('unpin', 'trip', bad)).code).toBe('invalid');
  }
  expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);
  expect((await tab.call('status', member)).pinned).toBe(true);
  expect((await diskOf(tab, 'ann')).pinnedEntries).toBe(2);
  expect((await expectTrueTotals(tab)).entries).toBe(7);
});

test('unpin is for the user who asked, although another signs in before it arrives', async ({
  site,
}) => {
  const tab = await twoUsers(site);
  await tab.run(async () => {
    const { postMessage } = ServiceWorker.prototype;
    const release = new Promise((resolve) => {
      ServiceWorker.prototype.postMessage = function (...args) {
        ServiceWorker.prototype.postMessage = postMessage;
        resolve(() => postMessage.apply(this, args));
      };
    });
    const unpinning = client.unpin('trip');
    const send = await release;
    await createImageClient().setPartition('ann');
    send();
    await unpinning;
  });
  expect((await diskOf(tab, 'bob')).pinnedEntries).toBe(0);
  expect((await diskOf(tab, 'ann')).pinnedEntries).toBe(2);
});

test('clear with pinned: false frees room, and what is pinned shows offline @engines', async ({
  site,
}) => {
  let tab = await twoUsers(site);
  expect(await tab.call('clear', { partition: 'bob', pinned: false })).toBe(true);
  expect(await tab.call('clear', { partition: 'bob', pinned: false })).toBe(false);
  expect((await tab.events('evict')).at(-1)).toMatchObject({ partition: 'bob', pinned: false });
  expect((await diskOf(tab, 'ann')).entries).toBe(3);
  await tab.call('clear', { pinned: false });
  expect(await expectTrueTotals(tab)).toEqual({ entries: 4, bytes: 4 * SIZE });
  tab = await site.offline();
  expect(await viewAll(tab, PATHS)).toEqual([11, 11, 0]);
});

test('it stops a download, but not one that is to be pinned', async ({ site, origin }) => {
  const held = ['/a.png', '/b.png'].map((path) => origin.hold(path, solid(RED, { bytes: 5e4 })));
  const tab = await site.open();
  const both = Promise.all([
    tab.call('prefetch', ['/a.png'], { pin: 'trip' }),
    tab.call('prefetch', ['/b.png']),
  ]);
  await eventually(() => origin.count('/a.png') + origin.count('/b.png')).toBe(2);
  await tab.call('clear', { pinned: false });
  for (const { finish } of held) finish();
  expect((await both).map(({ stored }) => stored)).toEqual([['/a.png'], []]);
  expect((await tab.disk()).entries).toBe(1);
});

test("stats gives one user's figures, and when they were last cleared", async ({ site }) => {
  let tab = await twoUsers(site);
  await tab.call('evict', ['/c.png']);
  const pinned = { pinnedEntries: 2, pinnedBytes: 2 * SIZE, clearedAt: 0 };
  expect(await diskOf(tab, 'ann')).toMatchObject({ entries: 3, bytes: 3 * SIZE, ...pinned });
  expect(await diskOf(tab, 'bob')).toMatchObject({ entries: 2, bytes: 2 * SIZE, ...pinned });
  expect(await diskOf(tab, null)).toMatchObject({ entries: 0, bytes: 0 });
  expect((await tab.call('stats', { partition: '' })).code).toBe('invalid');

  await tab.call('clear', { pinned: false });
  await tab.call('clear', { partition: 'ann' });
  tab = await site.restart();
  const { clearedAt } = await diskOf(tab, 'ann');
  expect([clearedAt > 0, (await diskOf(tab, 'bob')).clearedAt]).toEqual([true, 0]);
  await tab.call('clear');
  for (const user of ['ann', 'bob']) {
    expect((await diskOf(tab, user)).clearedAt).toBeGreaterThan(clearedAt);
  }
});

test('getPartition gives who is signed in, in every tab and offline, and partitionSignal ends with that user', async ({
  site,
}) => {
  const [tab, other] = [await site.open(), await site.open()];
  expect(await other.call('getPartition')).toBeNull();
  await other.run(() => void Object.assign(window, { signal: client.partitionSignal }));
  const atOnce = async () => {
    const { partitionSignal } = client;
    const [before, setting] = [client.getPartition(), client.setPartition('ann')];
    const ended = [partitionSignal.aborted, client.partitionSignal.aborted];
    const after = client.getPartition();
    await setting;
    const next = client.partitionSignal;
    await client.setPartition('ann');
    return [await before, await after, ...ended, next.aborted];
  };
  expect(await tab.run(atOnce)).toEqual([null, 'ann', true, false, false]);
  expect([await other.call('getPartition'), await other.run(() => signal.aborted)]).toEqual([
    'ann',
    true,
  ]);
  await site.offline();
  const first = () => createImageClient().getPartition();
  expect(await (await site.blank()).run(first)).toBe('ann');
});

test('with no worker, each call works', async ({ site }) => {
  const tab = await site.blank();
  await tab.start({});
  expect(await tab.call('getPartition')).toBeNull();
  expect(await tab.call('unpin', 'trip', ['/a.png'])).toBe(false);
  expect(await diskOf(tab, 'ann')).toMatchObject({ entries: 0 });
  expect(await tab.call('clear', { pinned: false })).toBe(false);
});
