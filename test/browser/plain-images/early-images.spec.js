// Images that a page shows before the worker has control are stored afterwards. That must not
// show on the server, so each page is also opened with no worker, as the control.
import { viewAll } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { BLUE, GREEN, RED, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

const NO_STORE = { 'cache-control': 'no-store' };
const FRESH = { 'cache-control': 'max-age=3600' };
const PIXEL = solid(RED, { width: 1, height: 1 });

/**
 * Opens a page on its first visit, once with no worker and once with one. `markup(folder)` names
 * images under that folder, so that the two visits share nothing.
 */
async function visitBothWays(site, markup, headers) {
  const visit = async (folder) => {
    const last = site.origin.serve(`/${folder}-last.png`, solid(GREEN), FRESH);
    const page = `${PAGE}${markup(`/${folder}/`)}<img src="${last}">`;
    site.origin.serve(`/${folder}.html`, html(page, headers));
    const tab = await site.blank(`/${folder}.html`);
    await tab.run(() => until(() => [...document.images].every((image) => image.complete)));
    await tab.run(() => window.before?.());
    return { tab, last };
  };
  await visit('without');

  const { tab, last } = await visit('with');
  await tab.start({ serviceWorker: '/sw.js', retries: 0 });
  await eventually(() => tab.stored(last)).toBe(true);
  await eventually(async () => (await tab.call('stats')).loads).toEqual({ active: 0, queued: 0 });
  return tab;
}

test('a no-store captcha is requested once', async ({ site, origin, engine }) => {
  test.skip(engine === 'webkit', 'it asks the server even for only-if-cached');
  for (const folder of ['/with/', '/without/']) origin.serve(folder, solid(BLUE), NO_STORE);
  await visitBothWays(site, (folder) => `<img src="${folder}captcha.png">`);
  expect([origin.count('/without/'), origin.count('/with/')]).toEqual([1, 1]);
});

for (const where of ['this origin', 'another origin']) {
  test(`a pixel on ${where} counts one view, by <img>, script or CSS`, async ({ site, origin }) => {
    const host = where === 'this origin' ? origin : await site.addOrigin();
    for (const folder of ['/with/', '/without/']) host.serve(folder, PIXEL, NO_STORE);
    await visitBothWays(
      site,
      (folder) => `
        <img src="${host.url}${folder}img">
        <p style="background: url(${host.url}${folder}css)">text</p>
        <script>
          const seen = (name) => performance.getEntriesByName('${host.url}${folder}' + name).length;
          new Image().src = '${host.url}${folder}script';
          window.before = () => until(() => seen('css') && seen('script'));
        </script>`,
    );
    expect([host.count('/without/'), host.count('/with/')]).toEqual([3, 3]);
  });
}

test('pictures from a host without CORS show offline, by <img> or CSS, with no more requests', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  for (const folder of ['/with/', '/without/']) cdn.serve(folder, solid(BLUE), FRESH);
  const tab = await visitBothWays(
    site,
    (folder) => `
      <img src="${cdn.url}${folder}img.png">
      <p style="background: url(${cdn.url}${folder}css.png)">text</p>
      <script>
        window.before = () => until(() => performance.getEntriesByName('${cdn.url}${folder}css.png').length);
      </script>`,
  );
  const urls = ['img', 'css'].map((name) => `${cdn.url}/with/${name}.png`);
  await tab.untilControlled();
  await cdn.stop();
  expect(await viewAll(tab, urls)).toEqual([8, 8]);
  expect([cdn.count('/without/'), cdn.count('/with/')]).toEqual([2, 2]);
});

test('a set of pictures from a host with CORS is stored', async ({ site }) => {
  const cdn = await site.addOrigin();
  const headers = { ...FRESH, 'access-control-allow-origin': '*' };
  for (const folder of ['/with/', '/without/']) cdn.serve(folder, solid(BLUE), headers);
  const markup = (folder) =>
    [...'123456'].map((i) => `<img src="${cdn.url}${folder}${i}.png">`).join('');
  const tab = await visitBothWays(site, markup);
  for (const i of '123456')
    await eventually(() => tab.stored(`${cdn.url}/with/${i}.png`)).toBe(true);
});

const POLICIES = {
  "the element's policy": { attribute: 'referrerpolicy="no-referrer"' },
  "a <meta>'s policy": { meta: '<meta name="referrer" content="no-referrer">' },
  "a header's policy": { headers: { 'referrer-policy': 'no-referrer' } },
  "the element's policy over a <meta>'s": {
    meta: '<meta name="referrer" content="unsafe-url">',
    attribute: 'referrerpolicy="origin"',
  },
};

for (const [name, { meta = '', attribute = '', headers }] of Object.entries(POLICIES)) {
  test(`a second request keeps to ${name}`, async ({ site }) => {
    const cdn = await site.addOrigin();
    for (const folder of ['/with/', '/without/']) cdn.serve(folder, solid(BLUE), NO_STORE);
    site.worker({ corsOrigins: [cdn.url] });
    const markup = (folder) => `${meta}<img ${attribute} src="${cdn.url}${folder}a.png">`;
    await visitBothWays(site, markup, headers);
    await eventually(() => cdn.count('/with/')).toBeGreaterThan(1);
    const referrers = (folder) =>
      new Set(cdn.requests(folder).map(({ headers }) => headers.referer));
    expect(referrers('/with/')).toEqual(referrers('/without/'));
  });
}

test('an image that varies by Accept is stored with no second request', async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it asks the server even for only-if-cached');
  for (const folder of ['/with/', '/without/']) {
    origin.serve(folder, solid(BLUE), { ...FRESH, vary: 'Accept' });
  }
  const tab = await visitBothWays(site, (folder) => `<img src="${folder}a.png">`);
  await eventually(() => tab.stored('/with/a.png')).toBe(true);
  expect([origin.count('/without/'), origin.count('/with/')]).toEqual([1, 1]);
});

test("that holds when the app's router is the first to hear of each request", async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it asks the server even for only-if-cached');
  site.workerScript(`
    addEventListener('fetch', (event) => {
      const { request } = event;
      const route = { event, request, url: new URL(request.url) };
      if (cache.match(route)) event.respondWith(cache.strategy.handle(route));
    }, { capture: true });
    const cache = offlineImageCache.createImageCache();
    addEventListener('activate', () => clients.claim());`);
  for (const folder of ['/with/', '/without/']) {
    origin.serve(folder, solid(BLUE), { ...FRESH, vary: 'Accept' });
  }
  const tab = await visitBothWays(site, (folder) => `<img src="${folder}a.png">`);
  await eventually(() => tab.stored('/with/a.png')).toBe(true);
  expect(origin.count('/with/')).toBe(1);
});

test('a sized URL that got the original is stored as that, with no second download @slow', async ({
  site,
  origin,
}) => {
  origin.serve('/with/', solid(RED, { width: 64 }), FRESH);
  origin.serve('/without/', solid(RED, { width: 64 }), FRESH);
  let tab = await visitBothWays(site, (folder) => `<img src="${folder}a.png?oic-w=16">`);
  await eventually(() => tab.stored('/with/a.png')).toBe(true);
  // WebKit may ask the server even for only-if-cached.
  expect(origin.requests('/with/').every(({ query }) => query.has('oic-w'))).toBe(true);
  tab = await site.offline();
  expect(await tab.run(async () => (await imageAt('/with/a.png?oic-w=32')).naturalWidth)).toBe(32);
});

for (const hasClient of [true, false]) {
  test(`the visit after one that got a sized URL's original costs a 304, ${hasClient ? 'with' : 'without'} a client`, async ({
    site,
    origin,
    engine,
  }) => {
    test.skip(engine === 'webkit' && !hasClient, 'it asks the server even for only-if-cached');
    const body = solid(RED, { width: 960, bytes: 100_000 });
    origin.serve('/p.png', body, { 'cache-control': 'no-cache', etag: '"1"' });
    origin.serve('/page', html(`${PAGE}<img src="/p.png?oic-w=480">`));
    const tab = await site.blank('/page');
    if (hasClient) {
      await tab.start({ serviceWorker: '/sw.js' });
      await eventually(() => tab.stored('/p.png')).toBe(true);
    } else await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
    await tab.untilControlled();
    origin.log.length = 0;
    const next = await site.blank('/page');
    expect(await next.run(() => document.images[0].naturalWidth)).toBe(480);
    expect(origin.requests('/p.png').map(({ status }) => status)).toEqual([304]);
  });
}

test("a page that wakes the worker has no early images, so a user's stay fresh", async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  const hosts = [origin, await site.addOrigin()];
  const headers = { ...FRESH, 'access-control-allow-origin': '*' };
  for (const host of hosts) host.serve('/a.png', solid(BLUE), headers);
  const urls = hosts.map((host) => `${host.url}/a.png`);
  const markup = urls.map((url) => `<img src="${url}" crossorigin>`).join('');
  origin.serve('/gallery', html(`${PAGE}${markup}`));
  const first = await site.open();
  await first.call('setPartition', 'ann');

  for (let visit = 0; visit < 3; visit++) {
    await site.stopWorker(first);
    const tab = await site.blank('/gallery');
    await tab.run(() => until(() => [...document.images].every((image) => image.naturalWidth)));
    await tab.start({ serviceWorker: '/sw.js' });
    // It takes its turn behind any early images.
    await tab.call('prefetch', [origin.serve(`/${visit}.png`, solid(RED), FRESH)]);
    await eventually(async () => (await tab.call('stats')).loads).toEqual({ active: 0, queued: 0 });
  }
  expect(hosts.map((host) => host.count('/a.png'))).toEqual([1, 1]);
});
