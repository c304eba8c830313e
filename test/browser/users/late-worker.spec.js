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
