// The change event and watchStatus.
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { photo, RED, solid } from '../../support/pictures.js';

/** Runs in the page. */
function listen() {
  window.changes = [];
  client.addEventListener('change', ({ detail }) => changes.push(detail.urls ?? 'any'));
}

/** The events since the last look, once there are some. */
const heard = (tab) => tab.run(() => until(() => changes.length > 0 && changes.splice(0)));

function watch(url) {
  window.statuses = [];
  window.stop = client.watchStatus(url, (status) => statuses.push(status));
}

const latest = (tab) => eventually(() => tab.run(() => statuses.at(-1)));

test('another tab hears of each way in which an image is stored, pinned and removed @engines', async ({
  site,
  origin,
}) => {
  site.worker({ maxEntries: 2 });
  const [a, b, c] = [...'abc'].map((name) => origin.serve(`/${name}.png`, solid(RED), LASTING));
  const [tab, other] = [await site.open(), await site.open()];
  await other.run(listen);
  const steps = [
    [() => tab.img(a), [a]],
    [() => tab.call('prefetch', [a], { pin: 'trip' }), [a]],
    [() => tab.call('unpin', 'trip'), [a]],
    [() => tab.put(b, 9), [b]],
    // This one makes room.
    [() => tab.bytes(c), [c, a]],
    [() => tab.call('evict', b), [b]],
    [() => tab.call('clear'), 'any'],
    [() => tab.call('setPartition', 'ann'), 'any'],
  ];
  for (const [step, urls] of steps) {
    await step();
    expect(await heard(other)).toEqual([urls]);
  }
});

test('a view and a revalidation are no change', async ({ site, origin }) => {
  const stored = origin.serve('/a.png', solid(RED), LASTING);
  const asked = origin.serve('/b.png', solid(RED), { etag: '"1"', ...LASTING });
  const tab = await site.open();
  await tab.run(listen);
  await tab.call('prefetch', [stored, asked]);
  await eventually(() => tab.run(() => changes.flat().length)).toBe(2);
  await heard(tab);
  await tab.call('invalidate', asked);
  await tab.img(stored);
  await tab.img(asked);
  await tab.put('/last.png', 9);
  expect(await heard(tab)).toEqual([[`${origin.url}/last.png`]]);
});

test('a burst is one event, which names no images if they are too many @full', async ({
  site,
  origin,
}) => {
  origin.serve('/many/', solid(RED), LASTING);
  const first = await site.open();
  await first.bytes('/many/first.png');
  await first.disk();
  await first.run(() => multiply(1200, (i) => ({ path: `/many/${i}.png` })));
  const tab = await site.restart();
  await tab.run(listen);
  await tab.run(() => Promise.all([1, 2, 3].map((i) => client.evict(`/many/${i}.png`))));
  expect(await heard(tab)).toEqual([[1, 2, 3].map((i) => `${origin.url}/many/${i}.png`)]);
  await tab.call('evict', { prefix: '/many/' });
  expect(await heard(tab)).toEqual(['any']);
});

test("no message names another user's image", async ({ site, origin }) => {
  site.worker({ maxEntries: 1 });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.run(listen);
  await tab.put('/private.png', 9);
  await heard(tab);
  await tab.call('setPartition', 'bob');
  await heard(tab);
  await tab.run(() => {
    window.messages = [];
    navigator.serviceWorker.addEventListener('message', ({ data }) => messages.push(data));
  });
  await tab.put('/own.png', 9);
  expect(await heard(tab)).toEqual([[`${origin.url}/own.png`]]);
  expect((await tab.disk()).evictions).toBe(1);
  expect(await tab.run(() => JSON.stringify(messages))).not.toContain('private');
});

const NAMES = {
  'a plain URL': ['/a.png', '/a.png'],
  'a sized URL': ['/a.png?oic-w=4', '/a.png'],
  'a signed URL': ['/a.png?signature=1', '/a.png?signature=2'],
  "the source of a server's size": ['/a.png', '/_next/image?url=%2Fa.png&w=64'],
};

for (const [name, [watched, stored]] of Object.entries(NAMES)) {
  test(`watchStatus follows ${name} until it is stopped`, async ({ site, origin }) => {
    site.worker(`{ key: (url) => url.href.replace(/\\?signature.*/, '') }`);
    for (const path of ['/a.png', '/_next/image']) origin.serve(path, solid(RED), LASTING);
    const [tab, other] = [await site.open(), await site.open()];
    await tab.run(watch, watched);
    await latest(tab).toMatchObject({ stored: false });
    await other.call('prefetch', [stored], { pin: 'trip' });
    await latest(tab).toMatchObject({ stored: true, pinned: true });
    await other.call('setPartition', 'ann');
    await latest(tab).toMatchObject({ stored: false });
    await other.call('setPartition', null);
    await latest(tab).toMatchObject({ stored: true });

    await tab.run(listen);
    await tab.run(() => stop());
    await other.call('evict', stored);
    await heard(tab);
    await tab.disk();
    expect(await tab.run(() => statuses.map(({ stored }) => stored))).toEqual([
      false,
      true,
      false,
      true,
    ]);
  });
}

test('a download that stores nothing ends its pending status', async ({ site, origin }) => {
  const headers = { 'cache-control': 'no-store' };
  const { url, finish } = origin.hold('/a.png', solid(RED, { bytes: 50_000 }), { headers });
  const tab = await site.open();
  const showing = tab.img(url);
  await eventually(() => tab.events('progress')).not.toEqual([]);
  await tab.run(watch, url);
  await latest(tab).toMatchObject({ pending: true });
  finish();
  await showing;
  await latest(tab).toMatchObject({ pending: false, stored: false });
});

test('a download that is aborted ends its pending status', async ({ site, origin }) => {
  const { url } = origin.hold('/1.png', solid(RED));
  const tab = await site.open();
  await tab.run((url) => {
    window.stopping = new AbortController();
    client.prefetch([url], { signal: stopping.signal }).catch(() => {});
  }, url);
  await eventually(() => origin.count('/1.png')).toBe(1);
  await tab.run((url) => void client.watchStatus(url, (now) => (window.last = now)), url);
  const isPending = () => tab.run(() => window.last?.pending);
  await eventually(isPending).toBe(true);
  await tab.run(() => stopping.abort());
  await eventually(isPending).toBe(false);
});

test('a watcher that began with no worker hears of what the worker has', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), LASTING);
  const first = await site.open();
  await first.bytes(url);
  await first.run(async () => {
    await client.stats();
    client.close();
    await (await navigator.serviceWorker.ready).unregister();
  });
  await first.goto(`${origin.url}/`);
  await first.start({});
  await first.run(watch, url);
  await latest(first).toMatchObject({ stored: false });
  await first.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  await latest(first).toMatchObject({ stored: true });
});

test('with only a thumbnail pinned, status and explain of the plain URL say so', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/photo.jpg', await photo(RED), LASTING);
  const sized = `${url}?oic-w=100`;
  const tab = await site.open();
  await tab.call('prefetch', [sized], { pin: 'trip', store: { original: false } });
  expect(await tab.call('status', url)).toMatchObject({ stored: true, original: false });
  expect(await tab.call('explain', url)).toMatchObject({ offline: false, reason: 'no-original' });
  expect(await tab.call('explain', sized)).toMatchObject({ offline: true, reason: 'stored' });
  await tab.call('prefetch', [url], { pin: 'trip' });
  expect(await tab.call('status', sized)).toMatchObject({ stored: true, original: true });
});
