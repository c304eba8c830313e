// What opens when the server cannot answer.
import { buildApp, standardBuild } from '../../support/builds.js';
import { eventually, expect } from '../../support/fixtures.js';
import { redirect } from '../../support/host.js';
import { keptCopies } from '../../support/kept.js';
import { NOTHING, Visitor } from '../../support/visitor.js';
import { app, javascript, test, underEachSetUp } from './fixtures.js';

/** The smallest WebAssembly module. */
const WASM = Buffer.from([0, 97, 115, 109, 1, 0, 0, 0]);

underEachSetUp((setUp) => {
  /** What a URL that has no copy shows offline. */
  const notKept = (url) => (setUp === 'vite' ? app(url, 'index') : NOTHING);

  test('a deep link opens behind a failing proxy, and other errors show', async ({ host, tab }) => {
    await tab.visit('/');
    if (setUp === 'init') await tab.visit('/albums/7');
    for (const status of [502, 503, 504]) {
      host.setNetwork(status);
      expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index'));
    }
    host.setNetwork(500);
    expect(await tab.open('/albums/7')).toMatchObject({ title: 'gateway' });
  });

  test('on a silent network a page waits, and its files do not', { tag: '@slow' }, async ({
    host,
    tab,
  }) => {
    await tab.visit('/');
    if (setUp === 'init') await tab.visit('/albums/7');
    host.setNetwork('silent');
    host.log.length = 0;
    expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index'));
    expect(host.log.map(({ path }) => path).filter((path) => path.startsWith('/assets/'))).toEqual(
      [],
    );
  });

  test('redirects and queries open as themselves', { tag: '@engines' }, async ({ host, tab }) => {
    host.routes.set('/old', redirect('/older'));
    host.routes.set('/older', redirect('/about'));
    // The first of these redirects passes the worker by.
    for (const path of ['/guide', '/guide/', '/old']) await tab.visit(path);
    if (setUp === 'init') await tab.visit('/photo.html?id=7');
    host.setNetwork('down');
    expect(await tab.open('/guide')).toEqual(app('/guide/', 'guide'));
    expect(await tab.open('/old')).toEqual(app('/about', 'about'));
    expect(await tab.open('/photo.html?id=7')).toEqual(app('/photo.html?id=7', 'photo'));
    if (setUp === 'vite') expect(await tab.open('/photo')).toEqual(app('/photo', 'photo'));
  });

  test('a redirect is kept though a new worker is waiting to take over', {
    tag: '@engines',
  }, async ({ profile, host, tab }) => {
    const other = new Visitor(profile, host);
    for (const each of [tab, other]) await each.visit('/');
    const next = await standardBuild(setUp, 2);
    // Under `init`, a deploy leaves the worker's script as it was.
    const files = new Map(next.files).set('/sw.js', `${next.files.get('/sw.js')}\n// next`);
    const hasNewWorker = async () =>
      !!(await (await navigator.serviceWorker.ready).update()).waiting;
    host.routes.set('/old', async () => {
      host.deploy({ files });
      await eventually(() => other.run(hasNewWorker)).toBe(true);
      return redirect('/about');
    });
    await tab.visit('/old');
    await tab.update();
    await other.close();
    host.setNetwork('down');
    expect(await tab.open('/old')).toEqual(app('/about', 'about', 2));
  });

  test('a page that a router or a fetch led to opens, and a fragment does not', {
    tag: '@engines',
  }, async ({ host, tab }) => {
    host.routes.set('/moved', redirect('/news'));
    host.routes.set('/news', host.page('news'));
    host.routes.set('/secret', host.page('secret', { headers: { 'cache-control': 'private' } }));
    host.routes.set('/row', { headers: { 'content-type': 'text/html' }, body: '<p>A row' });
    await tab.visit('/');
    await tab.visit('/about');
    await tab.route('/about/team?tab=2');
    for (const path of ['/moved', '/secret', '/row']) await tab.followLink(path);
    await tab.untilKept();
    expect((await tab.kept()).filter((path) => /secret|row/.test(path))).toEqual([]);

    host.setNetwork('down');
    expect(await tab.open('/about/team?tab=2')).toEqual(app('/about/team?tab=2', 'about'));
    expect(await tab.followLink('/moved')).toEqual({ url: '/news', title: 'news' });
    expect(await tab.open('/news')).toEqual(app('/news', 'news'));
  });

  test('the page that a form led Turbo to does not open as the first one', async ({
    host,
    tab,
  }) => {
    host.routes.set('/posts', redirect('/posts/7'));
    await tab.visit('/about');
    await tab.run(async () => {
      history.pushState(null, '', (await fetch('/posts', { method: 'POST' })).url);
      document.body = document.createElement('body');
    });
    await tab.untilKept();
    host.setNetwork('down');
    expect(await tab.open('/posts/7')).toEqual(notKept('/posts/7'));
  });

  for (const visit of ['first', 'later']) {
    test(`all that a page loads on a ${visit} visit runs offline`, { tag: '@engines' }, async ({
      host,
      tab,
      newHost,
    }) => {
      const cdn = await newHost();
      const note = (name) => `(self.loaded ??= []).push('${name}');`;
      cdn.routes.set('/plain.js', javascript(note('plain'), { 'access-control-allow-origin': '' }));
      cdn.routes.set('/lib@1', redirect('/lib@1.2/index.js'));
      cdn.routes.set('/lib@1.2/index.js', javascript("import './part.js';"));
      cdn.routes.set('/lib@1.2/part.js', javascript(note('redirected')));
      host.routes.set('/module.mjs', javascript(note('module')));
      host.routes.set('/bundle', javascript(note('query')));
      host.routes.set('/thread.js', javascript("postMessage('thread')"));
      host.routes.set('/a.wasm', { headers: { 'content-type': 'application/wasm' }, body: WASM });
      const body = `<script src="${cdn.url}/plain.js"></script><script src="/bundle?v=1&amp;x"></script>
        <script type="module" src="${cdn.url}/lib@1"></script><script type="module">
        import('/module.mjs');
        new Worker('/thread.js').onmessage = ({ data }) => loaded.push(data);
        WebAssembly.instantiateStreaming(fetch('/a.wasm')).then(() => loaded.push('wasm'));</script>`;
      host.routes.set('/all.html', host.page('all', { body }));
      const expectAllLoaded = () =>
        eventually(() => tab.run(() => window.loaded?.sort())).toEqual([
          'module',
          'plain',
          'query',
          'redirected',
          'thread',
          'wasm',
        ]);

      // Under Vite, WebKit keeps only the build's pages from a first visit.
      if (visit === 'later' || (setUp === 'vite' && tab.browser.engine === 'webkit'))
        await tab.visit('/');
      await tab.open('/all.html');
      await expectAllLoaded();
      await eventually(() => tab.kept()).toEqual(
        expect.arrayContaining(['/thread.js', '/a.wasm', '/module.mjs']),
      );
      await tab.untilKept();
      if (visit === 'later') expect(cdn.count('/plain.js')).toBe(1);
      for (const each of [host, cdn]) each.setNetwork('down');
      await tab.close();
      await tab.browser.forget();
      expect(await tab.open('/all.html')).toEqual(app('/all.html', 'all'));
      await expectAllLoaded();
    });
  }

  test('nothing private is kept, and a page that turns private or is gone goes', async ({
    host,
    tab,
  }) => {
    const marks = [
      { 'cache-control': 'private, no-cache' },
      { 'cache-control': 'no-store' },
      { vary: 'Cookie' },
    ];
    const body = '<script src="/me.js"></script>';
    host.routes.set('/me.js', javascript('', marks[0]));
    host.routes.set('/mine/first', host.page('mine', { headers: marks[0], body }));
    await tab.visit('/mine/first');
    const replies = [
      ...marks.map((headers) => host.page('mine', { headers })),
      { ...host.page('gone'), status: 404 },
    ];
    for (const [i, reply] of replies.entries()) {
      host.routes.set(`/mine/${i}`, host.page('public', { body }));
      await tab.visit(`/mine/${i}`);
      expect(await tab.kept()).toContain(`/mine/${i}`);
      host.routes.set(`/mine/${i}`, reply);
      await tab.visit(`/mine/${i}`);
    }
    expect((await tab.kept()).filter((path) => /^\/(mine|me\.js)/.test(path))).toEqual([]);
    host.setNetwork('down');
    expect(await tab.open('/mine/0')).toEqual(notKept('/mine/0'));
  });

  test("a deploy whose scripts never came leaves the last version's page", async ({
    host,
    tab,
    engine,
  }) => {
    await tab.visit('/');
    const next = await standardBuild(setUp, 2);
    host.deploy(next);
    for (const path of next.files.keys()) {
      if (path.startsWith('/assets/'))
        host.routes.set(path, (_, response) => void response.destroy());
    }
    expect(await tab.open('/')).toEqual({ url: '/', title: 'index', version: 2 });
    // Only Chromium needs it, and in WebKit this page never hears that the worker is activated.
    if (engine === 'chromium') await tab.update();
    host.setNetwork('down');
    expect(await tab.open('/')).toEqual(app('/', 'index', 1));
  });

  test('beyond 50 MB the least recently used go, and a page keeps its scripts', {
    tag: '@full',
  }, async ({ host, tab }) => {
    const sized = (title, megabytes) =>
      host.page(title, { body: `<!--${'a'.repeat(megabytes * 1e6)}-->` });
    for (const name of 'abcd') host.routes.set(`/big/${name}`, sized(name, 14));
    host.routes.set('/big/huge', sized('huge', 17));
    await tab.visit('/');
    for (const name of ['a', 'b', 'c', 'a', 'd', 'huge']) await tab.visit(`/big/${name}`);
    expect((await tab.kept()).filter((path) => path.startsWith('/big/'))).toEqual([
      '/big/a',
      '/big/c',
      '/big/d',
    ]);
    host.setNetwork('down');
    expect(await tab.open('/big/c')).toEqual(app('/big/c', 'c'));
  });
});

test('routes and modules that were never opened work offline, and follow a deploy', async ({
  host,
  tab,
}) => {
  await tab.visit('/albums/7');
  host.deploy(await standardBuild('vite', 2));
  await tab.open('/about');
  await tab.update();
  await tab.untilKept();
  host.setNetwork('down');
  expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index', 2));
  expect(await tab.open('/guide')).toEqual(app('/guide/', 'guide', 2));
  expect(await tab.run(() => lazy())).toBe(2);
});

test('the build is fetched once, and is kept on a host that says no-store of everything', async ({
  host,
  tab,
}) => {
  host.routes.set('/index.html', host.page('index', { headers: { 'cache-control': 'no-store' } }));
  await tab.visit('/about');
  await tab.visit('/about');
  expect(host.count('/index.html')).toBe(1);
  host.setNetwork('down');
  expect(await tab.open('/')).toEqual(app('/', 'index'));
});

test("a login page in place of the build's is not kept, and one that a CDN has rewritten is", async ({
  host,
  tab,
}) => {
  const login = {
    headers: { 'content-type': 'text/html' },
    body: '<!doctype html><title>login</title>',
  };
  const { files } = await standardBuild('vite');
  for (const path of files.keys()) if (/lazy|photo/.test(path)) host.routes.set(path, login);
  host.routes.set('/guide/index.html', redirect('/about.html'));
  host.routes.set('/index.html', host.page('rewritten'));
  await tab.visit('/about');
  const copies = await tab.run(keptCopies);
  expect(copies.filter(({ url }) => /lazy|photo|guide/.test(url))).toEqual([]);
  host.setNetwork('down');
  expect(await tab.open('/')).toEqual(app('/', 'rewritten'));
});

test('an app whose base is a CDN opens offline', async ({ host, tab, newHost }) => {
  const cdn = await newHost();
  const build = await buildApp('vite', { config: { base: `${cdn.url}/static/v1/` } });
  host.deploy(build);
  cdn.deploy(build, '/static/v1/');
  await tab.visit('/');
  for (const each of [host, cdn]) each.setNetwork('down');
  expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index'));
  expect(await tab.run(() => lazy())).toBe(1);
});

test('on a full disk the rest of the build is not fetched', async ({ host, tab, site, engine }) => {
  test.skip(engine !== 'chromium', 'it lacks a way to set the quota');
  const names = Array.from({ length: 20 }, (_, i) => `/large-${i}.js`);
  const files = Object.fromEntries(names.map((name) => [`public${name}`, name.padEnd(2e6)]));
  host.deploy(await buildApp('vite', { files }));
  await tab.open('/login');
  await site.devtools(tab, 'Storage.overrideQuotaForOrigin', {
    origin: host.url,
    quotaSize: 1.5e6,
  });
  await tab.visit('/');
  expect([1, 2, 3]).toContain(names.filter((name) => host.count(name) > 0).length);
});
