// Online, a site is the same as with no worker.
import { setTimeout } from 'node:timers/promises';
import { standardBuild } from '../../support/builds.js';
import { eventually, expect } from '../../support/fixtures.js';
import { download } from '../../support/host.js';
import { app, javascript, test, underEachSetUp } from './fixtures.js';

underEachSetUp((setUp) => {
  test('after a deploy every route runs the new app, online and then offline', async ({
    host,
    tab,
  }) => {
    for (const path of ['/', '/albums/7']) await tab.visit(path);
    await tab.close();
    host.deploy(await standardBuild(setUp, 2));
    for (const path of ['/', '/albums/7', '/']) {
      expect(await tab.open(path)).toEqual(app(path, 'index', 2));
      await tab.update();
      await tab.untilKept();
    }
    host.setNetwork('down');
    expect(await tab.open('/')).toEqual(app('/', 'index', 2));
  });

  test('an expired session reaches the login page, which does not replace the app', async ({
    host,
    tab,
  }) => {
    await tab.visit('/');
    host.hasSessionExpired = true;
    // Nothing says that it is private, so it is kept, and might be taken for where `/` has moved to.
    host.routes.set('/login', {
      headers: { 'content-type': 'text/html' },
      body: '<title>login</title>',
    });
    expect(await tab.open('/')).toEqual({ url: '/login', title: 'login' });
    await eventually(() => tab.kept()).toContain('/login');
    host.setNetwork('down');
    expect(await tab.open('/')).toEqual(app('/', 'index'));
  });

  test('a download is not kept, and a slow one gives the new file', {
    tag: ['@slow', '@full'],
  }, async ({ host, tab, engine }) => {
    test.skip(engine !== 'chromium', 'it lacks a driver that hands over downloads');
    let count = 0;
    host.routes.set('/export', async () => {
      if (++count > 1) await setTimeout(6000);
      return download(`export ${count}`);
    });
    host.routes.set('/all.zip', { headers: { 'content-type': 'application/zip' }, body: 'zip' });
    host.routes.set('/saved', () =>
      host.page('saved', { headers: { 'content-disposition': 'attachment' } }),
    );
    await tab.visit('/');
    const before = await tab.kept();
    expect(await tab.download('/all.zip')).toBe('zip');
    expect(await tab.download('/saved')).toContain('<title>saved');
    expect([await tab.download('/export'), await tab.download('/export')]).toEqual([
      'export 1',
      'export 2',
    ]);
    expect(await tab.kept()).toEqual(before);
  });

  test('a first visit asks for its page once', { tag: '@engines' }, async ({
    host,
    tab,
    newHost,
  }) => {
    const cases = [
      ['/confirm/abc', 'no-store'],
      ['/cart?add=7', 'no-store'],
      ['/confirm/abc', 'no-cache'],
    ];
    for (const [url, control] of cases) {
      tab.host = await newHost();
      tab.host.deploy(await standardBuild(setUp));
      tab.host.routes.set(
        url.split('?')[0],
        host.page('done', { headers: { 'cache-control': control } }),
      );
      await tab.visit(url);
      await tab.close();
      expect(tab.host.count(url)).toBe(1);
    }
  });

  test('a blocked script costs only that script', async ({ host, tab }) => {
    const { files } = await standardBuild(setUp);
    const advert = [...files.keys()].find((path) => path.includes('advert'));
    host.routes.set(advert, (_, response) => void response.destroy());
    await tab.visit('/');
    await tab.run(() => images.prefetch(['/red.png']));
    host.setNetwork('down');
    expect(await tab.open('/')).toEqual(app('/', 'index'));
    expect(await tab.shows('/red.png')).toBe(true);
  });

  test("a script loads although the worker's own policy forbids its host", {
    tag: '@engines',
  }, async ({ host, tab, newHost }) => {
    const cdn = await newHost();
    cdn.routes.set('/a.js', javascript('document.title = "a"'));
    cdn.routes.set('/b.js', javascript('document.title += "b"'));
    const policy = { 'content-security-policy': "connect-src 'self'" };
    host.routes.set('/sw.js', javascript((await standardBuild(setUp)).files.get('/sw.js'), policy));
    const body = `<script src="${cdn.url}/a.js"></script><script crossorigin src="${cdn.url}/b.js"></script>`;
    host.routes.set('/page', host.page('page', { body }));
    await tab.visit('/');
    expect(await tab.open('/page')).toEqual(app('/page', 'ab'));
    expect([cdn.count('/a.js'), cdn.count('/b.js')]).toEqual([1, 1]);
  });

  test("another origin's script that fails is tried by the worker and by the page, and no more", {
    tag: '@engines',
  }, async ({ host, tab, newHost }) => {
    const cdn = await newHost();
    const withoutCors = { 'access-control-allow-origin': '', 'cache-control': 'no-store' };
    cdn.routes.set('/a.js', javascript('', withoutCors));
    const body = `<script crossorigin src="${cdn.url}/a.js"></script>`;
    host.routes.set('/page', host.page('page', { body }));
    await tab.visit('/');
    expect(await tab.open('/page')).toEqual(app('/page', 'page'));
    expect(cdn.count('/a.js')).toBe(2);
  });
});

// The keeper does the same under both set-ups, and this takes over a minute.
test('a download of 70 seconds ends whole', { tag: '@full' }, async ({ host, tab, needs }) => {
  needs('driver');
  test.setTimeout(120_000);
  let outcome;
  host.routes.set('/export', async (_, response) => {
    response.on('close', () => {
      outcome = response.writableFinished ? 'whole' : 'cut';
    });
    response.writeHead(200, download().headers);
    for (let second = 0; second < 70 && !outcome; second++) {
      response.write('a'.repeat(10_000));
      await setTimeout(1000);
    }
    response.end();
  });
  await tab.visit('/');
  await tab.run(() => Object.assign(document.createElement('a'), { href: '/export' }).click());
  await expect.poll(() => outcome, { timeout: 90_000 }).toBeDefined();
  expect([outcome, host.count('/export')]).toEqual(['whole', 1]);
});

test('a server that is slow but there still gets its new page kept', {
  tag: ['@slow', '@full'],
}, async ({ host, tab }) => {
  host.routes.set('/report', host.page('first'));
  await tab.visit('/');
  await tab.visit('/report');
  host.routes.set('/report', () => setTimeout(5500, host.page('second')));
  expect(await tab.open('/report')).toEqual(app('/report', 'first'));
  await tab.untilKept();
  await setTimeout(1000);
  host.setNetwork('down');
  await eventually(() => tab.open('/report')).toEqual(app('/report', 'second'));
});
