// Each kind of navigation reaches the server, and shows, as it does with no worker.
import { setTimeout } from 'node:timers/promises';
import { eventually, expect } from '../../support/fixtures.js';
import { camera, download, ORDINARY, withPassword } from '../../support/host.js';
import { app, test, underEachSetUp } from './fixtures.js';

const requestsTo = (host, path) => host.log.filter((entry) => entry.path === path);
const sentAs = (host, path) =>
  requestsTo(host, path).map(
    ({ headers }) => `${headers['sec-fetch-dest']} ${headers['sec-fetch-site']}`,
  );

underEachSetUp(() => {
  test('a page is asked for as a document, once', async ({ host, tab, engine }) => {
    test.skip(engine !== 'chromium', 'it lacks a navigation preload that is safe to turn on');
    await tab.visit('/');
    await tab.visit('/news');
    await tab.click('/offers');
    expect([sentAs(host, '/news'), sentAs(host, '/offers')]).toEqual([
      ['document none'],
      ['document same-origin'],
    ]);
  });

  test('a link from another site says so, once, and its page is kept', { tag: '@engines' }, async ({
    host,
    tab,
    needs,
  }) => {
    needs('driver');
    await tab.visit('/');
    host.routes.set('/news', host.page('news'));
    await tab.arriveFromAnotherSite('/news');
    await tab.untilKept();
    expect(sentAs(host, '/news')).toEqual(['document cross-site']);
    host.setNetwork('down');
    expect(await tab.open('/news')).toEqual(app('/news', 'news'));
  });

  test("a frame is the server's, and opens offline only if it is a file of the site", {
    tag: '@engines',
  }, async ({ host, tab }) => {
    host.routes.set('/widget', host.page('widget'));
    for (const path of ['/', '/about', '/widget']) await tab.visit(path);
    host.log.length = 0;
    expect(await tab.openFrame('/widget')).toMatchObject({ title: 'widget' });
    expect(sentAs(host, '/widget')).toEqual(['iframe same-origin']);
    host.setNetwork(503);
    const titles = [];
    for (const path of ['/widget', '/api/export', '/about'])
      titles.push((await tab.openFrame(path)).title);
    expect(titles).toEqual(['gateway', 'gateway', 'about']);
  });

  test("a URL whose extension is not a page's shows the server's error", {
    tag: '@engines',
  }, async ({ host, tab }) => {
    await tab.visit('/');
    host.setNetwork(503);
    expect(await tab.open('/api/export.csv')).toEqual({ url: '/api/export.csv', title: 'gateway' });
    expect(host.count('/api/export.csv')).toBe(1);
  });

  test('a password in the URL opens its page', { tag: '@engines' }, async ({
    host,
    tab,
    needs,
  }) => {
    needs('driver');
    host.routes.set(
      '/admin',
      withPassword('ann:secret', {
        headers: { 'content-type': 'text/html', ...ORDINARY },
        body: '<title>admin</title>',
      }),
    );
    await tab.visit('/');
    await tab.page.goto(`${host.url.replace('//', '//ann:secret@')}/admin`);
    expect(await tab.page.title()).toBe('admin');
  });

  test('a password is asked for', { tag: '@engines' }, async ({ host, tab, engine }) => {
    test.skip(engine === 'webkit', 'it lacks a driver for a password prompt');
    host.routes.set(
      '/admin',
      withPassword('ann:secret', host.page('admin', { headers: ORDINARY })),
    );
    await tab.visit('/');
    if (engine === 'chromium') {
      expect(await tab.answering('ann:secret', () => tab.open('/admin'))).toEqual(
        app('/admin', 'admin'),
      );
    } else {
      // Firefox's driver cannot answer for a request that a worker has left. It waits at the prompt.
      tab.page.goto(`${host.url}/admin`).catch(() => {});
    }
    await eventually(() => sentAs(host, '/admin').at(-1)).toBe('document none');
  });

  for (const where of ['a frame', 'a tab']) {
    test(`a camera plays in ${where}`, { tag: '@engines' }, async ({ host, tab, engine }) => {
      test.skip(
        engine === 'webkit' && where === 'a tab',
        'it lacks a driver for a page that never loads',
      );
      host.routes.set('/camera', camera);
      await tab.visit('/');
      await eventually(await tab.watch('/camera', where)).toBe(8);
    });
  }
});

test('offline, a route with a dot and a link from another site open too', async ({
  host,
  tab,
  profile,
  needs,
}) => {
  needs('emulation');
  // The driver sets every worker offline, and waits for ever if an earlier test's is just ending.
  await profile.quit();
  await tab.visit('/');
  await tab.page.goto(`${host.anotherSite}/login`);
  host.setNetwork('down');
  await tab.page.context().setOffline(true);
  try {
    await tab.click(`${host.url}/about`);
    expect(await tab.page.title()).toBe('about');
    expect(await tab.open('/users/john.doe')).toEqual(app('/users/john.doe', 'index'));
  } finally {
    await tab.page?.context().setOffline(false);
  }
});

test('a small download is asked for once', { tag: '@engines' }, async ({ host, tab, needs }) => {
  needs('driver');
  host.routes.set('/export', download('a,b'));
  await tab.visit('/');
  const downloading = tab.page.waitForEvent('download');
  await tab.run(() => Object.assign(document.createElement('a'), { href: '/export' }).click());
  await downloading;
  expect(host.count('/export')).toBe(1);
});

// The worker does the same under both set-ups, and each of these takes over a minute.
test('a page that takes 70 seconds is asked for once', { tag: '@full' }, async ({
  host,
  tab,
  needs,
}) => {
  needs('driver');
  test.setTimeout(150_000);
  host.routes.set('/report', () => setTimeout(70_000, host.page('report')));
  await tab.visit('/');
  await tab.click('/report', { timeout: 140_000 });
  expect([await tab.page.title(), host.count('/report')]).toEqual(['report', 1]);
});

test('a download of 78 seconds ends whole after its tab has left', { tag: '@full' }, async ({
  host,
  tab,
  needs,
}) => {
  needs('driver');
  test.setTimeout(150_000);
  const outcomes = [];
  host.routes.set('/export', async (_, response) => {
    response.on('close', () => outcomes.push(response.writableFinished ? 'whole' : 'cut'));
    response.writeHead(200, download().headers);
    for (let second = 0; second < 78 && !response.closed; second++) {
      response.write('a'.repeat(10_000));
      await setTimeout(1000);
    }
    response.end();
  });
  await tab.visit('/');
  const downloading = tab.page.waitForEvent('download');
  await tab.run(() => Object.assign(document.createElement('a'), { href: '/export' }).click());
  await downloading;
  await tab.page.goto('about:blank');
  await expect.poll(() => outcomes.length, { timeout: 100_000 }).toBe(host.count('/export'));
  expect(outcomes.at(-1)).toBe('whole');
});
