// What tabs have said while there was no worker.
import { setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';

noRetries();

async function openWithNoWorker(site) {
  const tab = await site.blank();
  await tab.start({ retries: 0 });
  return tab;
}

async function register(tab) {
  await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  await tab.untilControlled();
  await eventually(async () => (await tab.disk()).limits.maxBytes).toBeGreaterThan(0);
}

test('the later sign-in counts, although its tab has closed', async ({ site, origin }) => {
  const reply = ({ headers }) => wide(headers.cookie.includes('user=bob') ? 12 : 11);
  const url = origin.serve('/me.png', reply, { 'cache-control': 'private, max-age=3600' });
  const [first, second] = [await openWithNoWorker(site), await openWithNoWorker(site)];
  await first.call('setPartition', 'ann');
  await setCookie(second, 'bob');
  await second.call('setPartition', 'bob');
  await eventually(() => first.run(() => client.partitionChanges)).toBe(1);
  await second.page.close();
  await register(first);
  expect((await first.load(url)).size).toBe('12x8');

  await origin.stop();
  await first.call('setPartition', 'ann');
  expect(await view(first, url)).toBe(0);
  await first.call('setPartition', 'bob');
  expect(await view(first, url)).toBe(12);
});

test('so does an eviction, which the HTTP cache does not undo', async ({ site, origin }) => {
  const url = origin.serve('/a.png', wide(11), LASTING);
  const [first, second] = [await openWithNoWorker(site), await openWithNoWorker(site)];
  await first.load(url);
  origin.serve('/a.png', wide(22), LASTING);
  await second.call('evict', url);
  await eventually(() => first.events('evict')).toHaveLength(1);
  await second.page.close();
  await register(first);
  expect(await view(first, url)).toBe(22);
});

const REMOVALS = {
  evict: ['evict', '/a.png'],
  'evict of a list': ['evict', ['/a.png']],
  clear: ['clear'],
  'clear that spares pins': ['clear', { pinned: false }],
};

/** The worker is unregistered. A page with none makes these calls, and leaves at once. */
async function callWithNoWorker(site, tab, calls) {
  await tab.run(async () => (await navigator.serviceWorker.ready).unregister());
  await tab.goto(`${site.origin.url}/`);
  await tab.start({ retries: 0 });
  for (const call of calls) expect((await tab.call(...call))?.code).toBeUndefined();
  await tab.goto(`${site.origin.url}/`);
  await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  await tab.untilControlled();
}

for (const [name, call] of Object.entries(REMOVALS)) {
  test(`${name} holds although the worker was unregistered, and its page has left`, async ({
    site,
    origin,
    engine,
  }) => {
    const url = origin.serve('/a.png', wide(11), LASTING);
    const tab = await site.open();
    await tab.call('prefetch', [url]);
    origin.serve('/a.png', wide(22), LASTING);
    await callWithNoWorker(site, tab, [call]);
    expect(await view(tab, url)).toBe(22);
    // It is made only once.
    await eventually(async () => (await tab.recount()).counted.entries).toBe(1);
    // There with no restart, since nothing says when WebKit has saved a second registration.
    if (engine === 'webkit') await origin.stop();
    expect(await view(engine === 'webkit' ? tab : await site.offline(), url)).toBe(22);
  });
}

test('so does a sign-out @engines', async ({ site, origin }) => {
  const url = origin.serve('/me.png', wide(11), LASTING);
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.call('prefetch', [url]);
  origin.serve('/me.png', wide(33), LASTING);
  await callWithNoWorker(site, tab, [
    ['setPartition', null],
    ['clear', { partition: 'ann' }],
  ]);
  expect(await view(tab, url)).toBe(33);
  await tab.start();
  expect(await tab.call('getPartition')).toBeNull();
  expect((await tab.call('stats', { partition: 'ann' })).disk.entries).toBe(0);
});
