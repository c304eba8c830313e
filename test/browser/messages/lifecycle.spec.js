import { readFileSync } from 'node:fs';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { GREEN, RED, sha256, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

noRetries();

const BODY = solid(RED, { bytes: 200_000 });
const withToken = ({ headers }) => (headers.authorization ? solid(RED) : { status: 401 });

test('on the first visit, calls need not wait for the worker', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.blank();
  const first = await tab.run((url) => {
    start({ serviceWorker: '/sw.js' });
    return Promise.all([load(url), client.ready]);
  }, url);
  expect(first).toMatchObject([{ colour: 'red' }, 'worker']);
  expect(await tab.stored(url)).toBe(true);
});

test("the client takes a registration, or finds the page's own", async ({ site }) => {
  const modes = await (await site.blank()).run(async () => {
    const own = createImageClient();
    const given = createImageClient({
      serviceWorker: await navigator.serviceWorker.register('/sw.js'),
    });
    return Promise.all([own.ready, given.ready]);
  });
  expect(modes).toEqual(['worker', 'worker']);
});

test('after a hard reload every call settles', async ({ site, origin, needs }) => {
  needs('emulation');
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.load(url);
  await Promise.all([
    tab.page.waitForEvent('load'),
    site.devtools(tab, 'Page.reload', { ignoreCache: true }),
  ]);
  await tab.start({});
  expect(await tab.run(() => navigator.serviceWorker.controller)).toBeNull();
  expect((await tab.load(url)).from).toBe('disk');
  expect(await tab.call('evict', url)).toBe(true);
  expect(await tab.call('prefetch', [url])).toEqual({ stored: [url], failed: [] });
});

const WITHOUT_WORKER = {
  'the script is missing': [
    ({ origin }) => origin.serve('/sw.js', { status: 404 }),
    /cannot be used/,
  ],
  'the script is broken': [(site) => site.workerScript('}'), /cannot be used/],
  'the worker has no cache': [(site) => site.workerScript(''), /a cache named "images"/],
  'service workers are blocked': [
    ({ origin }) =>
      origin.serve('/bare', html(PAGE, { 'content-security-policy': "worker-src 'none'" })),
    /cannot be used/,
  ],
};

for (const [name, [arrange, reason]] of Object.entries(WITHOUT_WORKER)) {
  test(`when ${name}, the client says so and loads directly`, async ({ site, origin }) => {
    origin.serve('/bare', html(PAGE));
    arrange(site);
    const url = origin.serve('/a.png', withToken);
    const signed = { headers: { authorization: 'ann' } };
    const tab = await site.blank('/bare');
    await tab.start({ serviceWorker: '/sw.js' });
    expect(await tab.run(() => client.ready)).toBe('direct');
    expect(await tab.events('error')).toMatchObject([{ message: expect.stringMatching(reason) }]);

    expect(await tab.load(url, signed)).toMatchObject({ from: 'network', colour: 'red' });
    expect((await tab.load(url, signed)).from).toBe('memory');
    expect(await tab.load(url)).toMatchObject({ code: 'http', status: 401 });
    expect(await tab.call('evict', url)).toBe(true);
    expect(await tab.call('stats')).toMatchObject({ disk: { entries: 0 }, memory: { entries: 0 } });
  });
}

test('a worker that comes late is told what it missed', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.blank();
  await tab.start({});
  expect(await tab.run(() => client.ready)).toBe('direct');
  await tab.call('setPartition', 'ann');
  await tab.load(url);
  await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  await eventually(() => tab.stored(url)).toBe(true);
  expect((await tab.dump()).entries[0][1].partition).toBe('ann');
});

test('a worker that comes just as another has failed is found', async ({ site, origin }) => {
  origin.serve('/sw.js', { status: 504 });
  const tab = await site.blank();
  await tab.run(async () => {
    // The client's timers stand still until the next worker has control.
    const { serviceWorker } = navigator;
    const claimed = new Promise((done) => serviceWorker.addEventListener('controllerchange', done));
    const real = setTimeout;
    window.setTimeout = (...args) => claimed.then(() => real(...args));
    claimed.then(() => Object.assign(window, { setTimeout: real }));
    start({ serviceWorker: '/sw.js' });
    await call('stats');
  });
  site.worker({});
  await tab.run(async () => {
    await navigator.serviceWorker.register('/sw.js');
    await client.ready;
  });
  await eventually(async () => (await tab.disk()).limits.maxEntries).toBe(20_000);
});

test('a load finishes although the worker is stopped under it', async ({ site, origin, needs }) => {
  needs('stopping');
  const { url, finish } = origin.hold('/a.png', BODY);
  const tab = await site.open();
  const loading = tab.bytes(url);
  await eventually(() => tab.events('progress')).not.toEqual([]);
  await site.stopWorker(tab);
  finish();
  expect(await loading).toBe(sha256(BODY));
  expect(await expectTrueTotals(tab)).toEqual({ bytes: BODY.length, entries: 1 });
});

test('after the browser is killed amid writes, the totals equal what is stored', async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  origin.serve('/many/', BODY);
  const urls = Array.from({ length: 400 }, (_, i) => `/many/${i}.png`);
  let tab = await site.open();
  await tab.run((urls) => void client.prefetch(urls), urls);
  await eventually(() => origin.count('/many/')).toBeGreaterThan(60);
  await site.kill();

  tab = await site.open();
  const { entries } = await expectTrueTotals(tab);
  const found = await tab.run(
    (urls) => Promise.all(urls.map((url) => bytes(url, { cache: 'only-if-cached' }))),
    urls,
  );
  expect(found.filter((result) => result !== 'not-cached')).toEqual(
    Array(entries).fill(sha256(BODY)),
  );
  expect(entries).toBeGreaterThan(0);
});

test("a new worker version keeps the images and touches nobody else's storage", async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.bytes(url);
  await tab.run(async () => {
    await (await caches.open('images')).put('/theirs', new Response('theirs'));
    (await settled(indexedDB.open('images', 7))).close();
  });
  site.worker({ maxEntries: 77 });
  // Not by polling: Chromium puts off the new worker while the old one gets messages.
  await tab.run(async () => {
    const { serviceWorker } = navigator;
    const changed = new Promise((done) => serviceWorker.addEventListener('controllerchange', done));
    await Promise.all([(await serviceWorker.ready).update(), changed]);
  });
  expect((await tab.disk()).limits.maxEntries).toBe(77);
  expect((await tab.load(url)).from).toBe('disk');

  await tab.call('clear');
  expect(await tab.run(async () => (await caches.match('/theirs')).text())).toBe('theirs');
  expect(await tab.run(async () => (await settled(indexedDB.open('images'))).version)).toBe(7);
});

test('a page that has given up on one worker finds the next', async ({ site }) => {
  site.workerScript("addEventListener('activate', (event) => event.waitUntil(clients.claim()));");
  const tab = await site.open();
  expect(await tab.run(() => client.ready)).toBe('direct');
  await site.upgrade(tab);
  await eventually(async () => (await tab.disk()).limits.maxEntries).toBe(20_000);
});

test('close aborts what is under way and frees the memory tier', async ({ site, origin }) => {
  const { url } = origin.hold('/slow.png', BODY);
  const tab = await site.open();
  await tab.run(
    async (url) => {
      const image = await client.load(url);
      window.bitmap = image.bitmap;
      image.release();
    },
    origin.serve('/a.png', solid(RED)),
  );
  const loading = tab.load(url);
  await eventually(() => origin.count('/slow.png')).toBe(1);
  await tab.call('close');
  expect((await loading).name).toBe('AbortError');
  expect(await tab.run(() => bitmap.width)).toBe(0);
  expect(await tab.load(url)).toMatchObject({ code: 'invalid', message: 'This client is closed.' });
  await eventually(() => origin.requests('/slow.png')[0].open).toBe(false);
});

test("createImageCache leaves routing to the app, and its plugins' network hooks fire", async ({
  site,
  origin,
}) => {
  site.workerScript(`
    const plugin = { requestWillFetch: async ({ request }) => new Request(request.url + '?signed', request) };
    const { strategy } = offlineImageCache.createImageCache({ plugins: [plugin] });
    addEventListener('activate', (event) => event.waitUntil(clients.claim()));
    addEventListener('fetch', (event) => event.request.url.includes('/ours') && event.respondWith(strategy.handle(event)));`);
  const urls = ['/ours.png', '/theirs.png', '/client.png'].map((path) =>
    origin.serve(path, ({ query }) => solid(query.has('signed') ? GREEN : RED)),
  );
  const tab = await site.open();
  expect([
    await tab.img(urls[0]),
    await tab.img(urls[1]),
    (await tab.load(urls[2])).colour,
  ]).toEqual(['green', 'red', 'green']);
  expect((await tab.disk()).entries).toBe(2);
});

test('a sign-out that cannot reach the worker any more does not seem done @slow', async ({
  site,
}) => {
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.inWorker('Client.prototype.postMessage = () => {}; true');
  expect((await tab.call('clear')).message).toContain('cannot be used');
});

test('in a browser that is too old, plain images come from the network', async ({
  site,
  origin,
}) => {
  site.library({ worker: `delete AbortSignal.any; ${readFileSync('dist/standalone/sw.js')}` });
  const tab = await site.blank();
  await tab.start({ serviceWorker: '/sw.js' });
  expect(await tab.run(() => client.ready)).toBe('direct');
  expect(await tab.img(origin.serve('/a.png', solid(RED)))).toBe('red');
});
