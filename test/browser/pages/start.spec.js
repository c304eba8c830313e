// What a page runs at its start, and what it loads later.
import { buildApp, standardBuild } from '../../support/builds.js';
import { eventually, expect, gate } from '../../support/fixtures.js';
import { photo, RED } from '../../support/pictures.js';
import { javascript, test, underEachSetUp } from './fixtures.js';

const REST = /\/manage-[\w-]+\.js$/;
const CHUNK = /\/(assets|offline-image-cache)\/[\w-]+-[\w-]{8}\.js$/;
const THREADS = /\/threads-[\w-]+\.js$/;

const asked = (host, pattern) => host.log.filter(({ path }) => pattern.test(path)).length;

underEachSetUp((setUp) => {
  /** Has a chunk answered by `answer`, which gets the real response. */
  async function withChunk(host, pattern, answer) {
    const [path, body] = [...(await standardBuild(setUp)).files].find(([at]) => pattern.test(at));
    host.routes.set(path, () => answer(javascript(body)));
  }

  test('the worker and the rest of the script wait until the page has loaded', async ({
    host,
    tab,
  }) => {
    const hero = gate();
    const report = gate();
    host.routes.set('/hero.png', () => hero.promise);
    host.routes.set('/report', () => report.resolve() ?? { status: 204 });
    const early = `await images.setPartition('ann'); await images.evict('/red.png'); fetch('/report');`;
    const start = `while (!window.images) await new Promise((go) => setTimeout(go)); ${early}`;
    const body = `<img src="/hero.png"><script type="module">${start}</script>`;
    host.routes.set('/slow', host.page('slow', { body }));
    const opening = tab.visit('/slow');
    await report.promise;
    expect([asked(host, /\/sw\.js$/), asked(host, REST)]).toEqual([0, 0]);
    hero.resolve({ status: 404 });
    await opening;
    expect(await tab.run(() => images.ready)).toBe('worker');
    await tab.open('/');
    expect(await tab.run(() => images.getPartition())).toBe('ann');
  });

  test("without the rest, a sign-out, an eviction and another tab's change work, and a failed import is tried again", {
    tag: '@engines',
  }, async ({ host, tab, engine }) => {
    let isMissing = true;
    await withChunk(host, REST, (real) => (isMissing ? { status: 404 } : real));
    await tab.visit('/');
    await tab.open('/');
    const calls = async () => {
      const frame = document.body.appendChild(document.createElement('iframe'));
      await new Promise((onload) => Object.assign(frame, { onload, src: '/about' }));
      const heard = [];
      frame.contentWindow.images.addEventListener('evict', ({ detail }) =>
        heard.push(detail.reason),
      );
      await frame.contentWindow.images.ready;
      await images.setPartition('ann');
      await images.put('/own.png', await (await fetch('/red.png')).blob());
      const wasStored = await images.evict('/own.png');
      await images.setPartition(null);
      await images.clear({ partition: 'ann' });
      return [wasStored, heard, await images.prefetch(['/blue.png']).catch(({ code }) => code)];
    };
    expect(await tab.run(calls)).toEqual([
      true,
      ['partition', 'evict', 'partition', 'clear'],
      'network',
    ]);
    isMissing = false;
    // The others remember for the document's life that a module has failed.
    if (engine !== 'chromium') await tab.open('/');
    expect((await tab.run(() => images.prefetch(['/blue.png']))).stored).toEqual(['/blue.png']);
  });

  test('a prefetch that waits for the rest comes before what the app does next', async ({
    host,
    tab,
  }) => {
    const arrival = gate();
    await withChunk(host, REST, (real) => arrival.promise.then(() => real));
    await tab.open('/');
    await tab.run(async () => {
      await images.ready;
      await images.setPartition('ann');
      const urls = ['/red.png'];
      window.prefetches = [images.prefetch(urls)];
      await images.evict(urls.pop());
      prefetches.push(images.prefetch(['/blue.png']));
      await images.setPartition('bob');
    });
    arrival.resolve();
    const results = await tab.run(() => Promise.all(prefetches));
    expect(results.map(({ stored, failed }) => [stored.length, failed.length])).toEqual([
      [0, 1],
      [0, 1],
    ]);
    expect((await tab.run(() => images.stats())).disk.entries).toBe(0);
  });

  test('the rest is there offline after one visit', { tag: '@engines' }, async ({ host, tab }) => {
    await tab.visit('/');
    await eventually(async () => (await tab.kept()).join()).toMatch(/manage-/);
    await tab.close();
    host.setNetwork('down');
    await tab.open('/');
    expect((await tab.run(() => images.explain('/red.png'))).reason).toBe('not-seen');
  });

  test('with no kept pages, an open page has all of the rest when the network goes', async ({
    host,
    tab,
  }) => {
    const worker = `importScripts('offline-image-cache/worker.js');
      offlineImageCache.registerImageCache();`;
    const how =
      setUp === 'vite' ? { options: { pages: false } } : { files: { 'public/sw.js': worker } };
    host.deploy(await buildApp(setUp, how));
    await tab.open('/');
    await tab.run(() => images.prefetch(['/red.png']));
    await eventually(() => asked(host, THREADS)).toBe(1);
    const loaded = () => performance.getEntriesByType('resource').map(({ name }) => name);
    const chunks = () => host.log.map(({ path }) => path).filter((path) => CHUNK.test(path));
    await eventually(async () => {
      const urls = await tab.run(loaded);
      return chunks().filter((path) => !urls.includes(host.url + path));
    }).toEqual([]);
    host.setNetwork('down');
    expect(await tab.run(async () => (await images.load('/red.png')).from)).toBe('disk');
  });

  test("the app's worker of another name is left alone, with a message, until it has gone", {
    tag: '@slow',
  }, async ({ host, tab }) => {
    const scriptOfWorker = async () =>
      (await navigator.serviceWorker.getRegistration()).active.scriptURL;
    const body = '<script>warnings = []; console.warn = (text) => warnings.push(text);</script>';
    host.routes.set('/home', host.page('home', { body }));
    host.routes.set('/push-worker.js', javascript("self.addEventListener('push', () => {});"));
    await tab.open('/login');
    await tab.run(() =>
      navigator.serviceWorker
        .register('/push-worker.js')
        .then(() => navigator.serviceWorker.ready)
        .then(() => {}),
    );
    await tab.open('/home');
    await eventually(() => tab.run(() => warnings.join())).toMatch(
      /push-worker\.js.*Name that file sw\.js/,
    );
    expect(await tab.run(scriptOfWorker)).toBe(`${host.url}/push-worker.js`);

    host.routes.delete('/push-worker.js');
    await tab.open('/home');
    await eventually(() => tab.run(scriptOfWorker)).toBe(`${host.url}/sw.js`);
  });

  test('a left-over worker that unregisters itself stops the set-up, with the remedy', async () => {
    const leaves = `self.addEventListener('activate', async () => {
      await self.registration.unregister();
      for (const client of await self.clients.matchAll()) client.navigate(client.url);
    });`;
    await expect(buildApp(setUp, { files: { 'public/sw.js': leaves } })).rejects.toThrow(
      /only unregisters itself\. Delete it/,
    );
    const push = "self.addEventListener('push', () => self.registration.unregister());";
    expect((await buildApp(setUp, { files: { 'public/sw.js': push } })).files.has('/sw.js')).toBe(
      true,
    );
  });

  test('the resize thread is loaded only when something is resized', async ({ host, tab }) => {
    const headers = { 'content-type': 'image/jpeg' };
    host.routes.set('/large.jpg', { headers, body: await photo(RED) });
    await tab.visit('/');
    await tab.visit('/');
    const loaded = () =>
      tab.run(() => performance.getEntriesByType('resource').map(({ name }) => name));
    expect(await tab.shows('/red.png')).toBe(true);
    expect((await loaded()).filter((url) => THREADS.test(url))).toEqual([]);
    expect(await tab.shows('/large.jpg?oic-w=100')).toBe(true);
    await eventually(async () => (await loaded()).filter((url) => THREADS.test(url))).toHaveLength(
      1,
    );
  });
});
