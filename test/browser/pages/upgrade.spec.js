// What earlier releases have kept opens after an upgrade.
import { buildApp, standardBuild } from '../../support/builds.js';
import { eventually, expect } from '../../support/fixtures.js';
import { app, test, underEachSetUp } from './fixtures.js';
import { installWorker, restore } from './saved.js';

/** Runs in the page. The caches that Workbox still lists URLs for. */
async function listedByWorkbox() {
  const result = (request) =>
    new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
  const database = await result(indexedDB.open('workbox-expiration'));
  const rows = database.transaction('cache-entries').objectStore('cache-entries').getAll();
  return (await result(rows)).map(({ cacheName }) => cacheName);
}

/** Runs in the page. Makes the build that release 0.4 has kept a large one, which is slow to take over. */
async function enlargeOldBuild() {
  const [name] = await caches.keys();
  const cache = await caches.open(name);
  for (let i = 0; i < 400; i++) {
    const url = `${origin}/assets/old-${i}.js`;
    const copy = { kind: 'file', url, owner: null, storedAt: i, revision: 'old' };
    const headers = { 'x-copy': encodeURIComponent(JSON.stringify(copy)) };
    await cache.put(new Request(url, { headers }), new Response(`${i};`.repeat(50_000)));
  }
}

test('after one visit, the new build opens in place of the one that 0.4 kept @slow', async ({
  host,
  tab,
  newHost,
}) => {
  await restore('0.4-vite', tab, await newHost());
  await tab.run(enlargeOldBuild);
  host.deploy(await standardBuild('vite', 2));
  await tab.visit('/');
  await tab.run(installWorker, '/');
  host.setNetwork('down');
  expect(await tab.open('/')).toEqual(app('/', 'index', 2));
});

underEachSetUp((setUp) => {
  for (const base of ['/', '/shop/']) {
    test(`the pages that release 0.4 kept under ${base} open @slow`, async ({
      host,
      tab,
      newHost,
    }) => {
      await restore(`0.4-${setUp}${base === '/' ? '' : '-sub-path'}`, tab, await newHost());
      host.deploy(await buildApp(setUp, { version: 2, config: { base } }), base);
      await tab.run(installWorker, base);
      host.setNetwork('down');
      const expectOpens = async (path, title, url = path) =>
        expect(await tab.open(base + path)).toEqual(app(base + url, title));
      await expectOpens('', 'index');
      await expectOpens('guide', 'guide', 'guide/');
      await expectOpens('about/team', 'about');
      await expectOpens('news', 'news');
      await eventually(() => tab.run(() => [self.widget, self.fromCdn])).toEqual([true, true]);

      // A user's pages, one that may be a user's, one with no word on that, and a redirect that acts.
      const kept = (await tab.kept()).map((path) => path.replace(base, ''));
      for (const path of ['account', 'me.js', 'offers', 'basket', 'basket.js', 'out'])
        expect(kept).not.toContain(path);
      expect(await tab.run(() => caches.keys())).toEqual([]);
      expect((await tab.open(`${base}account`)).title).toBe(setUp === 'vite' ? 'index' : 'nothing');
    });
  }

  test('a page that says only public still opens where 0.4 has had no user @slow', async ({
    host,
    tab,
    newHost,
  }) => {
    await restore(`0.4-${setUp}`, tab, await newHost(), { withUsers: false });
    await tab.run(installWorker, '/');
    host.setNetwork('down');
    expect(await tab.open('/offers')).toEqual(app('/offers', 'offers'));
  });

  test('the pages that release 0.3 kept open @slow', async ({ host, tab, newHost }) => {
    await restore(`0.3-${setUp}`, tab, await newHost());
    host.deploy(await standardBuild(setUp, 2));
    await tab.run(installWorker, '/');
    const names = await tab.run(() => caches.keys());
    expect(names.filter((name) => !name.startsWith('offline-image-cache:'))).toEqual([]);
    if (setUp === 'init') expect(await tab.run(listedByWorkbox)).toEqual(['mine']);
    expect(await tab.kept()).not.toContain('/blue.png');

    host.setNetwork('down');
    expect(await tab.open('/about')).toEqual(app('/about', 'about', 1));
    host.setNetwork('up');
    expect(await tab.visit('/')).toEqual(app('/', 'index', 2));
    host.setNetwork('down');
    expect(await tab.open('/')).toEqual(app('/', 'index', 2));
  });
});
