// Offline, one whole version runs, and an open tab keeps its own.
import { standardBuild } from '../../support/builds.js';
import { expect } from '../../support/fixtures.js';
import { EVERYONES } from '../../support/host.js';
import { Visitor } from '../../support/visitor.js';
import { app, javascript, test, underEachSetUp } from './fixtures.js';

const hangUp = (_, response) => void response.destroy();

/** Runs in the page. */
const lazyVersion = () => lazy().catch(() => 'failed');

/** Deploys a version whose files fail if their paths match. Gives the function that mends them. */
async function deployCut(host, setUp, version, pattern) {
  const build = await standardBuild(setUp, version);
  const paths = [...build.files.keys()].filter((path) => pattern.test(path));
  host.deploy(build);
  for (const path of paths) host.routes.set(path, hangUp);
  return () => paths.map((path) => host.routes.delete(path));
}

async function openAndUpdate(tab, path) {
  await tab.open(path);
  await tab.update();
  await tab.untilKept();
}

underEachSetUp((setUp) => {
  test("a deploy whose scripts never came leaves the last version's page", async ({
    host,
    tab,
    engine,
  }) => {
    await tab.visit('/');
    await deployCut(host, setUp, 2, /^\/assets\//);
    expect(await tab.open('/')).toEqual({ url: '/', title: 'index', version: 2 });
    // Only Chromium needs it, and in WebKit this page never hears that the worker is activated.
    if (engine === 'chromium') await tab.update();
    host.setNetwork('down');
    expect(await tab.open('/')).toEqual(app('/', 'index', 1));
  });

  for (const path of ['/', '/albums/7']) {
    test(`if the signal fails just after a new version has opened at ${path}, the last whole one runs`, {
      tag: '@engines',
    }, async ({ host, tab }) => {
      for (const each of ['/', path]) await tab.visit(each);
      await tab.run(lazyVersion);
      await tab.untilKept();
      const mend = await deployCut(host, setUp, 2, /lazy/);
      host.routes.set('/albums/7', host.page('index', { headers: EVERYONES }));
      await openAndUpdate(tab, path);
      host.setNetwork('down');
      expect(await tab.run(lazyVersion)).toBe('failed');
      expect(await tab.open(path)).toEqual(app(path, 'index', 1));
      expect(await tab.run(lazyVersion)).toBe(1);

      mend();
      host.setNetwork('up');
      await tab.visit(path);
      if (setUp === 'init') await tab.run(lazyVersion);
      await tab.untilKept();
      host.setNetwork('down');
      expect(await tab.open(path)).toEqual(app(path, 'index', 2));
      expect(await tab.run(lazyVersion)).toBe(2);
    });
  }

  test('a file that the server has dropped answers only if it is immutable', async ({
    host,
    tab,
  }) => {
    const read = async (url) => (await fetch(url, { cache: 'reload' })).status;
    host.routes.set('/a-1f2e.js', javascript('', { 'cache-control': 'max-age=1, immutable' }));
    host.routes.set('/b.js', javascript(''));
    const body = '<script src="/a-1f2e.js"></script><script src="/b.js"></script>';
    host.routes.set('/news', host.page('news', { body }));
    for (const path of ['/', '/news']) await tab.visit(path);
    host.routes.clear();
    expect([await tab.run(read, '/a-1f2e.js'), await tab.run(read, '/b.js')]).toEqual([200, 404]);
  });
});

test('routes and modules that were never opened work offline, and follow a deploy', async ({
  host,
  tab,
}) => {
  await tab.visit('/albums/7');
  host.deploy(await standardBuild('vite', 2));
  await openAndUpdate(tab, '/about');
  host.setNetwork('down');
  expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index', 2));
  expect(await tab.open('/guide')).toEqual(app('/guide/', 'guide', 2));
  expect(await tab.run(lazyVersion)).toBe(2);
});

for (const answer of ['404', 'its HTML']) {
  test(`two deploys later, an open tab gets its lazy route although the server gives ${answer}`, {
    tag: '@engines',
  }, async ({ profile, host, tab }) => {
    const lazy = [...(await standardBuild('vite')).files.keys()].find((path) => /lazy/.test(path));
    const old = new Visitor(profile, host);
    await old.visit('/');
    for (const version of [2, 3]) {
      host.deploy(await standardBuild('vite', version));
      await openAndUpdate(tab, '/');
    }
    if (answer !== '404') host.routes.set(lazy, host.page('index'));
    expect(await old.run(lazyVersion)).toBe(1);
    await old.close();
    // WebKit's tabs are frames of a page that stays open.
    if (profile.engine === 'webkit') return;
    await expect.poll(() => tab.visit('/').then(() => tab.kept())).not.toContain(lazy);
  });
}

test('a script that is blocked for good holds a new version back for five pages, and no longer', {
  tag: '@slow',
}, async ({ host, tab }) => {
  await tab.visit('/');
  await deployCut(host, 'vite', 2, /advert/);
  await openAndUpdate(tab, '/');
  host.setNetwork('down');
  for (let page = 0; page < 5; page++) expect(await tab.visit('/')).toEqual(app('/', 'index', 1));
  host.setNetwork('up');
  for (let page = 0; page < 4; page++) await tab.visit('/');
  host.setNetwork('down');
  expect(await tab.open('/')).toEqual(app('/', 'index', 2));
});
