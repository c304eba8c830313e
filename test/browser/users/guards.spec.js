// Ways in which one user's picture could reach the next, each closed by one check in the worker.
import { fetchWidth, setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';
import { openPlain } from '../sizes/plain-page.js';

noRetries();

test("a request with a new cookie does not join the last cookie's private download", async ({
  site,
  origin,
}) => {
  const headers = { 'cache-control': 'private, no-cache' };
  const anns = solid(RED, { width: 11, bytes: 50_000 });
  const { url, finish } = origin.hold('/me.png', anns, { headers });
  const tab = await site.open();
  await setCookie(tab, 'ann');
  const first = tab.bytes(url);
  await eventually(() => tab.events('progress')).not.toEqual([]);

  await setCookie(tab, 'bob');
  origin.serve('/me.png', wide(22), headers);
  await tab.run(async (url) => {
    window.second = load(url);
    await disk();
  }, url);
  finish();
  await first;
  expect((await tab.run(() => second)).size).toBe('22x8');
});

test("what a plugin's token fetched stays out of the HTTP cache", async ({ site, origin }) => {
  site.worker(`{ plugins: [{
    requestWillFetch: async ({ request }) =>
      new Request(request.url, { cache: request.cache, headers: { authorization: self.token } }),
  }] }`);
  const url = origin.serve('/me.png', ({ headers }) => wide(headers.authorization.length), {
    'cache-control': 'private, max-age=3600',
  });
  const tab = await site.open();
  const widths = [];
  for (const token of ['ann', 'robert']) {
    await tab.inWorker(`self.token = '${token}'`);
    widths.push(await fetchWidth(tab, url));
  }
  expect(widths).toEqual([3, 6]);
});

test("after a sign-in by the headers option alone, the browser's memory has no stranger's picture", async ({
  site,
  origin,
}) => {
  site.worker(`{ headers: { origins: [location.origin], get: () => self.headers } }`);
  const url = origin.serve(
    '/me.png',
    ({ headers }) => wide(headers.authorization ? 22 : 11),
    LASTING,
  );
  const tab = await site.open();
  await tab.bytes(url);
  await tab.keepShowing(url);
  await tab.inWorker(`self.headers = { authorization: 'ann' }; 0`);
  expect(await view(tab, url)).toBe(22);
});

test("a page with no client gets the new user's picture for one that was loading", async ({
  site,
  origin,
}) => {
  const { url, finish } = origin.hold('/me.png', wide(11), { share: 0 });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  const shown = view(await site.blank(), url);
  await eventually(() => origin.count('/me.png')).toBe(1);
  origin.serve('/me.png', wide(12));
  await tab.call('setPartition', 'bob');
  finish();
  expect(await shown).toBe(12);
});

test("after a sign-in by the partition option alone, the browser's memory has no stranger's picture", async ({
  site,
  origin,
}) => {
  site.worker(`{ partition: async () => (await fetch('/me')).json() }`);
  origin.serve('/me', { body: 'null' });
  const url = origin.serve('/me.png', wide(10), LASTING);
  const tab = await openPlain(site);
  await tab.keepShowing(url);
  origin.serve('/me', { body: '"ann"' });
  origin.serve('/me.png', wide(11), { 'cache-control': 'private' });
  expect(await view(tab, url)).toBe(11);
});

test('a setPartition that repeats one under way waits for the other tabs too', async ({ site }) => {
  const [tab, busy] = [await site.open(), await site.open()];
  await tab.call('setPartition', 'ann');
  const busyUntil = await busy.run(() => {
    const end = Date.now() + 1000;
    setTimeout(() => {
      while (Date.now() < end);
    });
    return end;
  });
  const resolvedAt = await tab.run(async () => {
    const repeating = createImageClient();
    await repeating.ready;
    const calls = [client, repeating].map((each) => each.setPartition('bob').then(Date.now));
    return Math.min(...(await Promise.all(calls)));
  });
  expect(resolvedAt).toBeGreaterThanOrEqual(busyUntil);
});

test('a setPartition that repeats one from a busy tab waits for that tab', async ({ site }) => {
  const [first, second, slow] = [await site.open(), await site.open(), await site.open()];
  await first.call('setPartition', 'ann');
  await second.run(() => {
    client.partitionSignal.onabort = () => {
      window.resolvedAt = client.setPartition('bob').then(Date.now);
    };
  });
  // This one keeps the first sign-in under way until the second has come.
  await slow.run(() => {
    client.partitionSignal.onabort = () => {
      for (const end = Date.now() + 500; Date.now() < end; );
    };
  });
  const busyUntil = await first.run(async () => {
    const signingIn = client.setPartition('bob');
    await new Promise((resolve) => setTimeout(resolve));
    const end = Date.now() + 1500;
    while (Date.now() < end);
    return signingIn.then(() => end);
  });
  expect(await second.run(() => resolvedAt)).toBeGreaterThanOrEqual(busyUntil);
});
