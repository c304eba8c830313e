// The library in a worker that the app had before.
import { setTimeout } from 'node:timers/promises';
import { view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, RED, sha256, solid } from '../../support/pictures.js';
import { html, PAGE, script } from '../../support/site.js';

const OURS = 'offlineImageCache.registerImageCache();';
const precache = (name, paths) =>
  `addEventListener('install', (event) => event.waitUntil(caches.open('${name}').then((cache) => cache.addAll(${JSON.stringify(paths)}))));`;
const catchAll = (test = 'true') => `addEventListener('fetch', (event) => {
  if (${test}) event.respondWith(caches.match(event.request).then((stored) => stored ?? fetch(event.request)));
});`;

test.describe("with the library's listener first", () => {
  test('what the app precached shows offline, to <img> and load, for any user', async ({
    site,
    origin,
  }) => {
    origin.serve('/icons/', wide(40));
    const revised = precache('workbox-precache-v2', ['/icons/b.png?__WB_REVISION__=1']);
    site.workerScript(OURS + precache('app-v1', ['/icons/a.png']) + revised + catchAll());
    const tab = await site.open();
    await origin.stop();
    const urls = ['/icons/a.png', '/icons/b.png', '/icons/a.png?oic-w=20', '/icons/a.png?other'];
    for (const partition of [null, 'ann', null]) {
      await tab.call('setPartition', partition);
      expect(await viewAll(tab, urls)).toEqual([40, 40, 20, 0]);
      expect((await tab.load('/icons/b.png')).size).toBe('40x8');
    }
    expect(await tab.call('explain', '/icons/a.png')).toMatchObject({ offline: true });
    expect((await tab.load('/icons/a.png', { headers: { authorization: 'a' } })).code).toBe(
      'network',
    );
  });

  test('it shows when the server fails or is silent too @slow', async ({ site, origin }) => {
    origin.serve('/icons/', wide(40));
    site.workerScript(OURS + precache('app-v1', ['/icons/a.png', '/icons/b.png']));
    const tab = await site.open();
    origin.serve('/icons/a.png', { status: 502 });
    expect(await viewAll(tab, ['/icons/a.png'])).toEqual([40]);
    origin.silence();
    expect(await viewAll(tab, ['/icons/b.png'])).toEqual([40]);
  });

  /** Precaches an image. The server then sends half of `body`, once `ready` has settled. */
  async function fetchHalf(site, precached, body, ready) {
    const url = site.origin.serve('/a.png', precached);
    site.workerScript(OURS + precache('app-v1', ['/a.png']));
    const tab = await site.open();
    const sent = gate();
    site.origin.serve('/a.png', async (_, response) => {
      await ready?.(tab);
      response.writeHead(200, { 'content-type': 'image/png', 'content-length': body.length });
      response.write(body.subarray(0, body.length / 2));
      sent.resolve(response);
    });
    await tab.run(async (url) => {
      window.body = (await fetch(url)).blob().then(hash, () => 'failed');
    }, url);
    return { tab, response: await sent.promise };
  }
  const [OLD, NEW] = [RED, BLUE].map((colour) => solid(colour, { bytes: 100_000 }));

  test('a body is whole if its headers come while those caches are searched @slow', async ({
    site,
    origin,
  }) => {
    const search = origin.hold('/search', OLD, { share: 0 });
    const { tab, response } = await fetchHalf(site, OLD, NEW, async (tab) => {
      // The host seems silent if the worker's own script does not come either.
      origin.serve('/sw.js', () => {});
      await tab.inWorker(`{
        const keys = caches.keys.bind(caches);
        caches.keys = () => fetch('/search').then(keys);
        const digest = crypto.subtle.digest.bind(crypto.subtle);
        // The last step of a search.
        self.found = new Promise((resolve) => {
          crypto.subtle.digest = (...args) => digest(...args).finally(() => setTimeout(resolve));
        });
        0 }`);
      await eventually(() => origin.count('/search')).toBe(1);
    });
    search.finish();
    await tab.inWorker('found');
    response.end(NEW.subarray(NEW.length / 2));
    expect(await tab.run(() => body)).toBe(sha256(NEW));
  });

  for (const [version, body, expected] of [
    ['the same version ends it', OLD, sha256(OLD)],
    ['another version does not hide the failure', NEW, 'failed'],
  ]) {
    test(`if a download is cut halfway, a precached copy of ${version}`, async ({ site }) => {
      const { tab, response } = await fetchHalf(site, OLD, body);
      await tab.disk();
      response.destroy();
      expect(await tab.run(() => body)).toBe(expected);
    });
  }

  test("what the app's caches may hold of a user is given to no other, nor once it is evicted", async ({
    site,
    origin,
  }) => {
    origin.serve('/me.png', wide(11), { 'cache-control': 'private' });
    site.workerScript(OURS + precache('app-v1', ['/me.png']));
    const tab = await site.open();
    const fill = async (paths, bytes) => {
      const cache = await caches.open('images');
      for (const path of paths) await cache.put(path, new Response(new Uint8Array(bytes)));
    };
    await tab.run(fill, ['/seen/a.png', '/seen/b.png'], [...wide(11)]);
    await origin.stop();
    await tab.call('evict', '/seen/b.png');
    expect(await viewAll(tab, ['/seen/a.png', '/seen/b.png', '/me.png'])).toEqual([11, 0, 0]);
    await tab.call('setPartition', 'bob');
    expect(await view(tab, '/seen/a.png')).toBe(0);
  });
});

test.describe("with the app's listener first", () => {
  test('the console says once that the library is bypassed, and no made-up URL is asked for', async ({
    site,
    origin,
  }) => {
    site.workerScript(catchAll() + OURS);
    origin.serve('/a.png', wide(11), LASTING);
    origin.serve('/page', html(`${PAGE}<img src="/a.png">`));
    const tab = await site.open({}, '/page');
    await view(tab, '/a.png?later');
    await eventually(() => tab.logs()).toEqual([
      expect.stringMatching(/answers this page's images first.*registerImageCache/),
    ]);
    expect(await tab.call('explain', '/a.png?later')).toMatchObject({
      offline: false,
      reason: 'bypassed',
    });
    await tab.call('evict', '/a.png');
    expect(await tab.logs()).toHaveLength(1);
    expect(
      origin.log.filter(({ status, headers }) => status === 404 || /flush/.test(headers.accept)),
    ).toEqual([]);
  });

  test('explain finds a listener that takes only some images', async ({ site, origin }) => {
    site.workerScript(catchAll("event.request.url.includes('/theirs/')") + OURS);
    const urls = ['/theirs/a.png', '/ours/a.png'].map((path) => origin.serve(path, wide(11)));
    const tab = await site.open();
    for (const url of urls) await tab.img(url);
    const reasons = () =>
      Promise.all(urls.map(async (url) => (await tab.call('explain', url)).reason));
    await eventually(reasons).toEqual(['bypassed', 'stored']);
    expect(await tab.logs()).toEqual([]);
  });
});

for (const delayMs of [700, 3000]) {
  test(`a control waits quietly for a worker whose script takes ${delayMs} ms`, async ({
    site,
    origin,
  }) => {
    const source = `importScripts('/lib/sw.js'); ${OURS}`;
    origin.serve('/sw.js', () => setTimeout(delayMs, script(source)));
    const tab = await site.blank();
    const mode = await tab.run(async () => {
      navigator.serviceWorker.register('/sw.js');
      await start();
      return client.ready;
    });
    expect([mode, await tab.logs()]).toEqual(['worker', []]);
  });
}

test('icons that a first visit drew with <use> work offline', async ({ site, origin }) => {
  const sprite =
    '<svg xmlns="http://www.w3.org/2000/svg"><rect id="a" width="33" height="9"/></svg>';
  origin.serve('/icons.svg', Buffer.from(sprite), { 'content-type': 'image/svg+xml' });
  const icon = '<svg><use href="/icons.svg#a"/></svg>';
  origin.serve('/page', html(PAGE + icon));
  const tab = await site.open({}, '/page');
  await eventually(() => tab.stored('/icons.svg')).toBe(true);
  const offline = await site.offline();
  await offline.run((icon) => void mount(icon), icon);
  await eventually(() => offline.run(() => document.querySelector('use').getBBox().width)).toBe(33);
});
