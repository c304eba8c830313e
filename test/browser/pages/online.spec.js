// Online, a site is the same as with no worker.
import { setTimeout } from 'node:timers/promises';
import { standardBuild } from '../../support/builds.js';
import { eventually, expect } from '../../support/fixtures.js';
import { download, EVERYONES, redirect } from '../../support/host.js';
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
    // It is everyone's, so it is kept, and might be taken for where `/` has moved to.
    host.routes.set('/login', {
      headers: { 'content-type': 'text/html', ...EVERYONES },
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

  test('a slow server is waited for, and its new page is kept', { tag: '@slow' }, async ({
    host,
    tab,
    needs,
  }) => {
    needs('driver');
    let orders = 0;
    host.routes.set('/orders', () => setTimeout(orders ? 6500 : 0, host.page(`${orders} orders`)));
    host.routes.set('/add', () => ++orders && { ...redirect('/orders'), status: 303 });
    for (const path of ['/', '/orders']) await tab.visit(path);
    await tab.run(() => {
      const form = Object.assign(document.createElement('form'), {
        method: 'post',
        action: '/add',
      });
      window.setTimeout(() => document.body.appendChild(form).submit());
    });
    await tab.page.waitForEvent('load');
    expect(await tab.run(() => document.title)).toBe('1 orders');
    await tab.untilKept();
    host.setNetwork('down');
    expect(await tab.open('/orders')).toEqual(app('/orders', '1 orders'));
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
