import { eventually, expect, test } from '../../support/fixtures.js';
import { BLUE, GREEN, RED, solid } from '../../support/pictures.js';
import { script } from '../../support/site.js';

const FRESH = { 'cache-control': 'max-age=3600' };
const register = (tab) => tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));

test('with no worker registered, the first load does not wait for one', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const first = await (await site.blank()).run((url) => {
    // No long wait ever ends, so a load that began one would not finish.
    const real = setTimeout;
    window.setTimeout = (callback, ms) => (ms >= 1000 ? 0 : real(callback, ms));
    start({});
    return load(url);
  }, url);
  expect(first).toMatchObject({ from: 'network', colour: 'red' });
});

test('a worker that the app registers a moment late is no error, and misses nothing', async ({
  site,
  origin,
}) => {
  const [loaded, prefetched] = ['/a.png', '/b.png'].map((path) => origin.serve(path, solid(RED)));
  const tab = await site.blank();
  const outcome = await tab.run(
    async (loaded, prefetched) => {
      start({});
      const prefetching = client.prefetch([prefetched]);
      await load(loaded);
      navigator.serviceWorker.register('/sw.js');
      return [await client.ready, await prefetching];
    },
    loaded,
    prefetched,
  );
  expect(outcome).toEqual(['worker', { stored: [prefetched], failed: [] }]);
  await eventually(() => tab.stored(loaded)).toBe(true);
  expect([await tab.events('error'), await tab.logs()]).toEqual([[], []]);
});

test('with no worker a prefetch fails, and what was only loaded is stored once one appears', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', solid(RED));
  const tab = await site.blank();
  await tab.start({});
  const { failed } = await tab.call('prefetch', ['/p/prefetched']);
  expect(failed.map(({ error }) => error.code)).toEqual(['not-cached']);
  await tab.call('setPartition', 'ann');
  await tab.load('/p/ann');
  await tab.call('setPartition', 'bob');
  for (const url of ['/p/evicted', '/p/bob']) await tab.load(url);
  await tab.call('evict', '/p/evicted');

  await register(tab);
  await eventually(() => tab.stored('/p/bob')).toBe(true);
  expect(['/p/prefetched', '/p/ann', '/p/evicted'].map((path) => origin.count(path))).toEqual([
    0, 1, 1,
  ]);
  expect((await tab.disk()).entries).toBe(1);
});

test("when the worker's options are wrong, the page's error names the option", async ({ site }) => {
  site.worker({ maxBytes: '1 GB' });
  const tab = await site.blank();
  await tab.start({ serviceWorker: '/sw.js' });
  expect(await tab.run(() => client.ready)).toBe('direct');
  expect(await tab.events('error')).toMatchObject([
    { message: expect.stringContaining('maxBytes must be a number') },
  ]);
  // The test site's worker reports the throw as well.
  await tab.run(() => void problems().splice(0));
});

test('a module worker in a folder is registered for the whole site', async ({ site, origin }) => {
  const { body: library } = await (await fetch(`${origin.url}/lib/sw.js`)).text().then(script);
  origin.serve('/src/library.js', script(`${library}\nexport default offlineImageCache;`));
  origin.serve(
    '/src/sw.js',
    script("import library from './library.js'; library.registerImageCache();"),
    { 'service-worker-allowed': '/' },
  );
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open({
    serviceWorker: '/src/sw.js',
    serviceWorkerOptions: { type: 'module', scope: '/' },
  });
  await tab.img(url);
  await eventually(() => tab.stored(url)).toBe(true);
  await expect(tab.start({ serviceWorkerOptions: { type: 'esm' } })).rejects.toThrow(
    /serviceWorkerOptions.type must be one of classic, module/,
  );
});

test("an image in the app's own precache reaches load and the element offline", async ({
  site,
  origin,
}) => {
  site.workerScript(`
    const KEY = '/logo.png?__WB_REVISION__=1';
    addEventListener('install', (event) => {
      event.waitUntil(caches.open('precache').then((cache) => cache.add(KEY)));
    });
    addEventListener('fetch', (event) => {
      if (new URL(event.request.url).pathname === '/logo.png') event.respondWith(caches.match(KEY));
    });
    offlineImageCache.registerImageCache();`);
  origin.serve('/logo.png', solid(BLUE));
  await site.open();

  const tab = await site.offline();
  expect(await tab.img('/logo.png')).toBe('blue');
  expect(await tab.load('/logo.png')).toMatchObject({ from: 'disk', colour: 'blue' });
  await tab.run(() => {
    window.element = mount('<cached-image src="/logo.png" width="4" height="4"></cached-image>');
  });
  await eventually(() => tab.run(() => shown(element))).toBe('blue');
  expect((await tab.load('/logo.png', { headers: { authorization: 'ann' } })).code).toBe('network');
});

test("what an app's cache holds and no route of its serves does not reach load", async ({
  site,
  origin,
}) => {
  // Firefox and WebKit report the `handled` promise of this failed fetch as an unhandled rejection.
  site.workerScript(`
    addEventListener('fetch', (event) => event.handled.catch(() => {}));
    offlineImageCache.registerImageCache();`);
  const url = origin.serve('/avatar.png', solid(GREEN), FRESH);
  const tab = await site.open();
  await tab.run(async (url) => (await caches.open('theirs')).add(url), url);
  await tab.call('setPartition', 'bob');
  await origin.stop();
  expect((await tab.load(url)).code).toBe('network');
});
