// The Vite plugin's options, and the plugin beside other tools.
import { setTimeout } from 'node:timers/promises';
import { createServer } from 'vite';
import { VitePWA } from 'vite-plugin-pwa';
import { buildApp, createApp, standardBuild } from '../../support/builds.js';
import { eventually, expect } from '../../support/fixtures.js';
import { newPort } from '../../support/ports.js';
import { NOTHING } from '../../support/visitor.js';
import { app, test } from './fixtures.js';

/** Stands for an app's push handler. */
const OWN =
  "self.addEventListener('message', ({ data, source }) => data === 'ping' && source.postMessage('pong'));";

/** Runs in the page. */
async function ping() {
  (await navigator.serviceWorker.ready).active.postMessage('ping');
  return new Promise((resolve) => {
    navigator.serviceWorker.onmessage = ({ data }) => data === 'pong' && resolve(data);
  });
}

const countRegistrations = async () => (await navigator.serviceWorker.getRegistrations()).length;
const withMain = (code) => ({
  'main.js': `import { images } from 'virtual:offline-image-cache';
    window.images = images;
    ${code};
    import('./second.js');`,
});

async function expectOfflineWithImage(host, tab, path = '/') {
  await tab.run(() => images.prefetch(['/red.png']));
  host.setNetwork('down');
  expect(await tab.open(path)).toEqual(app(path, 'index'));
  expect(await tab.shows('/red.png')).toBe(true);
}

test('pages: false keeps images alone, and deletes the pages that were kept', async ({
  host,
  tab,
}) => {
  await tab.visit('/');
  host.deploy(await buildApp('vite', { options: { pages: false } }));
  await tab.update();
  await tab.open('/');
  await tab.run(() => images.prefetch(['/red.png']));
  await tab.open('/once');
  expect(host.count('/once')).toBe(1);
  host.setNetwork('down');
  expect([await tab.shows('/red.png'), await tab.kept()]).toEqual([true, []]);
  expect(await tab.open('/')).toEqual(NOTHING);
});

test('under a base, the options module has that BASE_URL', async ({ host, tab }) => {
  const files = { 'options.js': 'export default { maxEntries: import.meta.env.BASE_URL.length };' };
  const how = { files, options: { options: 'options.js' }, config: { base: '/shop/' } };
  host.deploy(await buildApp('vite', how), '/shop/');
  await tab.visit('/shop/');
  expect(await tab.run(async () => (await images.stats()).disk.limits.maxEntries)).toBe(6);
});

test('a relative base finds the worker wherever the chunks lie', async ({ host, tab }) => {
  const output = { entryFileNames: 'a/b/[name].js', chunkFileNames: 'c/d/e/[name].js' };
  const config = { base: './', build: { rollupOptions: { output } } };
  host.deploy(await buildApp('vite', { config }), '/shop/');
  await tab.visit('/shop/');
  host.setNetwork('down');
  expect(await tab.open('/shop/route')).toEqual(app('/shop/route', 'index'));
});

test('a file that is too large is named, and costs only itself', async ({ host, tab }) => {
  const build = await buildApp('vite', { files: { 'public/huge.wasm': Buffer.alloc(17e6) } });
  expect(build.warnings).toEqual([expect.stringMatching(/too large.*huge\.wasm/)]);
  host.deploy(build);
  await tab.visit('/');
  await expectOfflineWithImage(host, tab, '/albums/7');
  expect(host.count('/huge.wasm')).toBe(0);
});

test('a chunk of ours that fails does not look to the app like one of its own', async ({
  host,
  tab,
}) => {
  const files = withMain(`window.failures = 0;
    addEventListener('vite:preloadError', () => failures++);
    window.lazy = () => import('./lazy.js')`);
  const build = await buildApp('vite', { files, config: { build: { modulePreload: true } } });
  host.deploy(build);
  for (const path of build.files.keys())
    if (/manage|lazy/.test(path)) host.routes.set(path, { status: 404 });
  await tab.open('/');
  expect(await tab.run(() => images.prefetch(['/red.png']).catch(({ code }) => code))).toBe(
    'network',
  );
  expect(await tab.run(() => failures)).toBe(0);
  expect(await tab.run(() => lazy().catch(() => failures))).toBe(1);
});

test('if no page would start the client, the build says what to import', async () => {
  const config = { build: { rollupOptions: { input: 'offline-image-cache/url' } } };
  const { warnings } = await buildApp('vite', { config });
  expect(warnings).toEqual([expect.stringContaining("import 'virtual:offline-image-cache';")]);
  expect((await standardBuild('vite')).warnings).toEqual([]);
});

test.describe("beside the app's own worker", () => {
  for (const name of ['sw.js', 'service-worker.js']) {
    test(`public/${name} works together with ours`, async ({ host, tab }) => {
      const files = {
        [`public/${name}`]: OWN,
        ...withMain(`navigator.serviceWorker.register('/${name}')`),
      };
      host.deploy(await buildApp('vite', { files }));
      await tab.visit('/');
      await expectOfflineWithImage(host, tab);
      expect(await tab.run(ping)).toBe('pong');
    });
  }

  test('its own listener answers a navigation from one request', async ({ host, tab }) => {
    const own = `self.addEventListener('fetch', (event) => event.request.url.endsWith('/mine') && event.respondWith(fetch(event.request))); self.skipWaiting();`;
    await tab.visit('/');
    host.deploy(await buildApp('vite', { files: { 'public/sw.js': own } }));
    await tab.update();
    await tab.visit('/mine');
    expect(host.count('/mine')).toBe(1);
  });

  const pwas = {
    'before ours': (ours) => [VitePWA({ workbox: { importScripts: ['own.js'] } }), ours],
    'after ours': (ours) => [ours, VitePWA({ workbox: { importScripts: ['own.js'] } })],
    'with injectManifest': (ours) => [
      ours,
      VitePWA({
        strategies: 'injectManifest',
        srcDir: '.',
        filename: 'push.js',
        injectManifest: { injectionPoint: undefined },
      }),
    ],
  };
  for (const [where, plugins] of Object.entries(pwas)) {
    test(`VitePWA() ${where} works together with ours`, { tag: '@slow' }, async ({ host, tab }) => {
      host.deploy(
        await buildApp('vite', { plugins, files: { 'public/own.js': OWN, 'push.js': OWN } }),
      );
      await tab.open('/');
      await tab.run(() => navigator.serviceWorker.ready.then(() => {}));
      if (where === 'with injectManifest') await tab.untilKept();
      await expectOfflineWithImage(host, tab);
      expect(await tab.run(ping)).toBe('pong');
    });
  }

  test('where both cannot work, the build stops and prints the lines to add @full', async () => {
    const module = { 'public/sw.js': "import './own.js';" };
    await expect(buildApp('vite', { files: module })).rejects.toThrow(
      /sw\.js is a module.*registerImageCache\(\);/s,
    );
  });
});

test('the pwa option is refused, with the step that replaces it', async () => {
  await expect(buildApp('vite', { options: { pwa: {} } })).rejects.toThrow(
    /Give its value to VitePWA\(\), beside imageCache\(\)/,
  );
});

test.describe('beside VitePWA()', { tag: '@slow' }, () => {
  test('virtual:pwa-register asks before an update', async ({ host, tab }) => {
    const files = withMain(`import { registerSW } from 'virtual:pwa-register';
      window.update = registerSW({ immediate: true, onNeedRefresh: () => { window.asks = true; } })`);
    const plugins = (ours) => [VitePWA(), ours];
    host.deploy(await buildApp('vite', { files, plugins }));
    await tab.open('/');
    await tab.update();
    await tab.open('/');
    host.deploy(await buildApp('vite', { files, plugins, version: 2 }));
    await tab.update();
    await eventually(() => tab.run(() => window.asks)).toBe(true);
    await tab.run(() => void window.setTimeout(update));
    // A call that the reload cuts off may never be answered.
    const ran = () => Promise.race([tab.run(() => window.ran).catch(() => {}), setTimeout(1000)]);
    await eventually(ran).toBe(2);
  });

  test('remove leaves its worker registered', async ({ host, tab }) => {
    const workbox = { importScripts: ['own.js'], skipWaiting: true };
    const how = {
      plugins: (ours) => [VitePWA({ workbox }), ours],
      files: { 'public/own.js': OWN },
    };
    host.deploy(await buildApp('vite', how));
    await tab.open('/');
    await tab.run(() => images.prefetch(['/red.png']));
    host.deploy(await buildApp('vite', { ...how, remove: true }));
    await tab.update();
    await eventually(() => tab.run(() => indexedDB.databases())).toEqual([]);
    await tab.open('/');
    expect([await tab.run(countRegistrations), await tab.run(ping)]).toEqual([1, 'pong']);
  });
});

test('dev: false has no worker, and ends the one of an earlier run', { tag: '@slow' }, async ({
  tab,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it lacks a driver for a server that is not ours');
  const { root, imageCache } = await createApp({
    'index.html': '<link rel="icon" href="data:,"><script type="module" src="/main.js"></script>',
    'second.js': '',
    ...withMain(''),
  });
  const port = await newPort();
  for (const [dev, mode, registrations] of [
    [true, 'worker', 1],
    [false, 'direct', 0],
  ]) {
    const config = { root, configFile: false, logLevel: 'silent', plugins: [imageCache({ dev })] };
    const server = await createServer({ ...config, server: { host: '127.0.0.1', port } });
    try {
      await server.listen();
      tab.host = { url: `http://127.0.0.1:${port}` };
      await tab.open('/');
      await eventually(() => tab.run(() => window.images?.ready)).toBe(mode);
      await eventually(() => tab.run(countRegistrations)).toBe(registrations);
    } finally {
      await tab.close();
      await server.close();
    }
  }
});
