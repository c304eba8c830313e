// What opens when the server cannot answer.
import { randomBytes } from 'node:crypto';
import { buildApp, standardBuild } from '../../support/builds.js';
import { eventually, expect } from '../../support/fixtures.js';
import { EVERYONES, ORDINARY, redirect } from '../../support/host.js';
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

  test('on a silent network a page opens with its scripts', { tag: '@slow' }, async ({
    host,
    tab,
  }) => {
    await tab.visit('/');
    if (setUp === 'init') await tab.visit('/albums/7');
    host.setNetwork('silent');
    expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index'));
  });

  test('redirects and queries open as themselves', { tag: '@engines' }, async ({ host, tab }) => {
    host.routes.set('/news', redirect('/news/'));
    host.routes.set('/news/', redirect('/en-GB/news/index.html'));
    host.routes.set('/en-GB/news/index.html', host.page('news'));
    // The first of these redirects passes the worker by.
    for (const path of ['/guide', '/guide/', '/news']) await tab.visit(path);
    if (setUp === 'init') await tab.visit('/photo.html?id=7');
    host.setNetwork('down');
    expect(await tab.open('/guide')).toEqual(app('/guide/', 'guide'));
    expect(await tab.open('/news')).toEqual(app('/en-GB/news/index.html', 'news'));
    expect(await tab.open('/photo.html?id=7')).toEqual(app('/photo.html?id=7', 'photo'));
    if (setUp === 'vite') expect(await tab.open('/photo')).toEqual(app('/photo', 'photo'));
  });

  test('a redirect is kept though a new worker is waiting to take over', {
    tag: '@engines',
  }, async ({ profile, host, tab }) => {
    const other = new Visitor(profile, host);
    for (const each of [tab, other]) await each.visit('/');
    const next = `${(await standardBuild(setUp)).files.get('/sw.js')}\n// next`;
    const hasNewWorker = async () =>
      !!(await (await navigator.serviceWorker.ready).update()).waiting;
    host.routes.set('/en/news', host.page('news'));
    host.routes.set('/news', async () => {
      host.routes.set('/sw.js', javascript(next));
      await eventually(() => other.run(hasNewWorker)).toBe(true);
      return redirect('/en/news');
    });
    await tab.visit('/news');
    await tab.update();
    await other.close();
    host.setNetwork('down');
    expect(await tab.open('/news')).toEqual(app('/en/news', 'news'));
  });

  test('a redirect that may have been an action is not repeated, and one from the root is', async ({
    host,
    tab,
  }) => {
    host.routes.set('/out', redirect('/bye'));
    host.routes.set('/bye', host.page('signed out'));
    host.routes.set('/', redirect('/start'));
    host.routes.set('/start', host.page('start'));
    for (const path of ['/about', '/out', '/']) await tab.visit(path);
    host.setNetwork('down');
    expect(await tab.open('/out')).toEqual(notKept('/out'));
    expect(await tab.open('/')).toEqual(
      setUp === 'vite' ? app('/', 'index') : app('/start', 'start'),
    );
  });

  for (const opened of ['online', 'offline']) {
    test(`a URL that a router shows offline is not learnt, in a page that opened ${opened}`, async ({
      host,
      tab,
    }) => {
      await tab.visit('/about');
      host.setNetwork('down');
      if (opened === 'offline') await tab.open('/about');
      await tab.route('/blog/');
      await tab.untilKept();
      expect(await tab.open('/blog/')).toEqual(notKept('/blog/'));
    });
  }

  test('once the server is back, a page that opened from a copy gets its files from it', async ({
    host,
    tab,
  }) => {
    host.routes.set('/settings.js', javascript('self.settings = 1'));
    host.routes.set('/news', host.page('news', { body: '<script src="/settings.js"></script>' }));
    for (const path of ['/', '/news']) await tab.visit(path);
    host.setNetwork('down');
    expect(await tab.open('/news')).toEqual(app('/news', 'news'));
    expect(await tab.run(() => self.settings)).toBe(1);
    host.routes.set('/settings.js', javascript('self.settings = 2'));
    host.setNetwork('up');
    const read = async (cache) => (await fetch('/settings.js', { cache })).text();
    for (const cache of ['reload', 'default'])
      expect(await tab.run(read, cache)).toBe('self.settings = 2');
  });

  test('800 pages that name 100 modules each still open, and clear still resolves', {
    tag: '@full',
  }, async ({ host, tab }) => {
    const names = Array.from({ length: 100 }, (_, i) => `/modules/${'chunk-'.repeat(15)}${i}.js`);
    const body = `<template>${names.map((name) => `<link rel="modulepreload" href="${name}">`).join('')}</template>`;
    for (let i = 0; i < 800; i++) host.routes.set(`/docs/${i}`, host.page(`docs ${i}`, { body }));
    await tab.visit('/');
    await tab.run(async () => {
      for (let i = 0; i < 800; i++)
        await (await fetch(`/docs/${i}`, { headers: { accept: 'text/html' } })).text();
    });
    await eventually(
      async () => (await tab.kept()).filter((path) => path.startsWith('/docs/')).length,
    ).toBe(800);
    await tab.close();
    await tab.browser.forget();
    host.setNetwork('down');
    expect(await tab.open('/docs/0')).toEqual(app('/docs/0', 'docs 0'));
    await tab.run(() => images.clear());
    expect(await tab.open('/docs/799')).toEqual(app('/docs/799', 'docs 799'));
  });

  test('a page that a router or a fetch led to opens, and a fragment does not', {
    tag: '@engines',
  }, async ({ host, tab }) => {
    host.routes.set('/news.html', redirect('/news'));
    host.routes.set('/news', host.page('news'));
    host.routes.set('/secret', host.page('secret', { headers: { 'cache-control': 'private' } }));
    host.routes.set('/row', { headers: { 'content-type': 'text/html' }, body: '<p>A row' });
    await tab.visit('/');
    await tab.visit('/about');
    await tab.route('/about/team?tab=2');
    for (const path of ['/news.html', '/secret', '/row']) await tab.followLink(path);
    await tab.untilKept();
    expect((await tab.kept()).filter((path) => /secret|row/.test(path))).toEqual([]);

    host.setNetwork('down');
    expect(await tab.open('/about/team?tab=2')).toEqual(app('/about/team?tab=2', 'about'));
    expect(await tab.followLink('/news.html')).toEqual({ url: '/news', title: 'news' });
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
      cdn.routes.set(
        '/plain.js',
        javascript(note('plain'), {
          'access-control-allow-origin': '',
          'cache-control': 'max-age=0',
          etag: '"a"',
        }),
      );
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

      // From a first visit, WebKit keeps only the site's root and the pages that are its files.
      if (visit === 'later' || tab.browser.engine === 'webkit') await tab.visit('/');
      await tab.open('/all.html');
      await expectAllLoaded();
      await eventually(() => tab.kept()).toEqual(
        expect.arrayContaining(['/thread.js', '/a.wasm', '/module.mjs']),
      );
      await tab.untilKept();
      if (visit === 'later') expect(cdn.count('/plain.js')).toBe(1);
      for (const each of [host, cdn]) each.setNetwork('down');
      await tab.close();
      // What has no CORS is only in the HTTP cache.
      await tab.browser.untilInHttpCache(`${cdn.url}/plain.js`);
      await tab.browser.quit({ keepHttpCache: true });
      expect(await tab.open('/all.html')).toEqual(app('/all.html', 'all'));
      await expectAllLoaded();
      await tab.close();
      await tab.browser.forget();
      await tab.open('/all.html');
      await eventually(() => tab.run(() => window.loaded?.sort())).toEqual([
        'module',
        'query',
        'redirected',
        'thread',
        'wasm',
      ]);
    });
  }

  test('nothing private is kept, and a page that turns private or is gone goes', async ({
    host,
    tab,
  }) => {
    const marks = [
      { 'cache-control': 'private, no-cache, s-maxage=0' },
      { 'cache-control': 'no-store, s-maxage=0' },
      { ...EVERYONES, vary: 'Cookie' },
      ORDINARY,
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
  const body = '<template><script src="/analytics/assets/a.js"></script></template>';
  host.routes.set('/index.html', host.page('rewritten', { headers: ORDINARY, body }));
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
  const files = Object.fromEntries(names.map((name) => [`public${name}`, randomBytes(2e6)]));
  host.deploy(await buildApp('vite', { files }));
  await tab.open('/login');
  await site.devtools(tab, 'Storage.overrideQuotaForOrigin', {
    origin: host.url,
    quotaSize: 1.5e6,
  });
  await tab.visit('/');
  expect([1, 2, 3]).toContain(names.filter((name) => host.count(name) > 0).length);
});
