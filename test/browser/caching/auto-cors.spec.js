import { setCookie, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING, STALE } from '../../support/origin.js';

const CORS = { 'access-control-allow-origin': '*' };
const tiles = (host, count, folder = '/tiles/') =>
  Array.from({ length: count }, (_, i) => `${host.url}${folder}${i}.png`);

/** Sends its CORS header only when it is asked with `Origin`, and does not say so in `Vary`. */
const bucket = ({ headers }) => ({
  body: wide(11),
  headers: { 'content-type': 'image/png', ...LASTING, ...(headers.origin && CORS) },
});

/** A bucket's CORS rule is matched by method. */
const getOnlyBucket = (request) => bucket(request.method === 'GET' ? request : { headers: {} });

const HOSTS = {
  'a public CORS host': (host) => host.serve('/tiles/', wide(11), { ...CORS, ...LASTING }),
  'a bucket': (host) => host.serve('/tiles/', bucket),
};

for (const [name, arrange] of Object.entries(HOSTS)) {
  test(`400 tiles from ${name} all show offline, with no option set @full`, async ({ site }) => {
    const cdn = await site.addOrigin();
    arrange(cdn);
    const urls = tiles(cdn, 400);
    const tab = await site.open();
    for (let at = 0; at < urls.length; at += 40) await viewAll(tab, urls.slice(at, at + 40));
    expect(await tab.disk()).toMatchObject({ entries: 400, opaqueEntries: 0 });
    // The first three went out as the page made them, and are read again with CORS.
    expect(cdn.log).toHaveLength(403);
    expect(await viewAll(await site.offline(), urls)).toEqual(urls.map(() => 11));
  });
}

test('100 images from a bucket whose CORS rule lists only GET are all stored readable', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  cdn.serve('/tiles/', getOnlyBucket);
  const urls = tiles(cdn, 100);
  const tab = await site.open();
  await viewAll(tab, urls);
  await eventually(() => tab.disk()).toMatchObject({ entries: 100, opaqueEntries: 0 });
  expect(cdn.log.length).toBeLessThanOrEqual(109);
  expect(await viewAll(await site.offline(), urls)).toEqual(urls.map(() => 11));
});

/** Each runs in the page, and gives whether its request with CORS got the image. */
const WITH_CORS = {
  '<img crossorigin>': async (url) => !!(await imageAt(url, { crossOrigin: 'anonymous' })),
  'fetch()': async (url) => (await fetched(url)).status === 200,
  load: async (url) => !!(await load(url)).size,
};

for (const when of ['beside', 'right after']) {
  test(`a request with CORS gets a bucket's image ${when} a plain <img>`, async ({ site }) => {
    const tab = await site.open();
    for (const [way, ask] of Object.entries(WITH_CORS)) {
      const cdn = await site.addOrigin();
      const url = cdn.serve('/a.png', bucket);
      const both = `async (url, waits) => {
        const plain = imageAt(url);
        if (waits) await plain;
        return [await (${ask})(url), !!(await plain)];
      }`;
      expect(await tab.run(both, url, when === 'right after'), way).toEqual([true, true]);
    }
  });
}

test('a request with CORS is not given the opaque response that waits for a plain <img>', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(11), CORS);
  const tab = await site.open();
  // The worker answers with a redirect, and this keeps the <img> from following it.
  await tab.inWorker(`{
    const Native = Response;
    self.Response = new Proxy(Native, {
      construct(_, [body, init]) {
        if (init?.status !== 307) return new Native(body, init);
        self.Response = Native;
        return Native.error();
      },
    });
    0 }`);
  expect(await tab.img(url)).toBe('broken');
  expect(await tab.img(url, { crossOrigin: 'anonymous' })).toBe('red');
});

test("a bucket's answer in the HTTP cache, from before the worker, is no obstacle", async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  cdn.serve('/tiles/', bucket);
  const urls = tiles(cdn, 6);
  await viewAll(await site.blank(), urls);
  await site.open();
  const tab = await site.restart({}, { keepHttpCache: true });
  await viewAll(tab, urls);
  await eventually(() => tab.disk()).toMatchObject({ entries: 6 });
});

test('finding out costs a host without CORS one request, across restarts', async ({ site }) => {
  const cdn = await site.addOrigin();
  for (const folder of ['/tiles/', '/more/']) cdn.serve(folder, wide(11));
  const tab = await site.open();
  expect(await viewAll(tab, tiles(cdn, 5))).toEqual(Array(5).fill(11));
  await eventually(() => tab.logs()).toEqual([expect.stringContaining('prefetch')]);
  await tab.disk();
  await viewAll(await site.restart(), tiles(cdn, 5, '/more/'));
  expect(cdn.log).toHaveLength(11);
});

test('a GET-only bucket is found out although its images come a few at a visit', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  cdn.serve('/tiles/', getOnlyBucket);
  const urls = tiles(cdn, 20);
  let tab = await site.open();
  await viewAll(tab, urls.slice(0, 10));
  await eventually(() => tab.disk()).toMatchObject({ entries: 10 });
  tab = await site.restart();
  for (const url of urls.slice(10)) await view(tab, url);
  await eventually(() => tab.disk()).toMatchObject({ entries: 20 });
});

test('an uncacheable image is fetched once a view, with its cookie, even from a trusted host', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  HOSTS['a public CORS host'](cdn);
  const pixels = { '/pixel.png': { 'cache-control': 'no-store' }, '/bare.gif': {} };
  const tab = await site.open();
  await setCookie(tab, 'ann');
  await viewAll(tab, tiles(cdn, 5));
  for (const [path, headers] of Object.entries(pixels)) {
    const url = cdn.serve(path, wide(1), { ...CORS, ...headers });
    for (const z of [1, 2, 3, 4]) await view(tab, `${url}?z=${z}`);
    expect(cdn.requests(path).map(({ headers }) => headers.cookie)).toEqual(
      Array(4).fill('user=ann'),
    );
  }
});

const WITHOUT_COOKIES = {
  placeholder: { body: wide(99), headers: { 'cache-control': 'private, max-age=600' } },
  404: { status: 404, headers: { 'cache-control': 'max-age=600' } },
  500: { status: 500 },
  redirect: { status: 302, headers: { location: '/tiles/0.png', 'cache-control': 'no-store' } },
};

for (const [name, anonymous] of Object.entries(WITHOUT_COOKIES)) {
  test(`a picture behind a cookie is never swapped for an anonymous request's ${name}`, async ({
    site,
  }) => {
    const cdn = await site.addOrigin();
    HOSTS['a public CORS host'](cdn);
    const reply = ({ headers }) => (headers.cookie?.includes('user=ann') ? wide(22) : anonymous);
    // The second lies among public images.
    const urls = ['/me.png', '/tiles/me.png'].map((path) => cdn.serve(path, reply, CORS));
    const tab = await site.open();
    await setCookie(tab, 'ann');
    await viewAll(tab, tiles(cdn, 5));
    expect(await viewAll(tab, urls)).toEqual([22, 22]);
    expect(await viewAll(tab, urls)).toEqual([22, 22]);
    expect(await viewAll(await site.offline(), urls)).toEqual([0, 0]);
  });
}

const WITHDRAWALS = [
  [404, 'is found to allow CORS', () => ({})],
  [410, 'is found to allow CORS', () => ({})],
  [403, 'is in corsOrigins', (cdn) => ({ corsOrigins: [cdn.url] })],
];

for (const [status, how, optionsFor] of WITHDRAWALS) {
  test(`a stale image stops showing after a ${status} from a host that ${how}`, async ({
    site,
  }) => {
    const cdn = await site.addOrigin();
    site.worker(optionsFor(cdn));
    const headers = { ...CORS, ...STALE, 'access-control-expose-headers': 'age' };
    cdn.serve('/tiles/', wide(11), headers);
    const urls = tiles(cdn, 3);
    const tab = await site.open();
    expect(await viewAll(tab, urls)).toEqual([11, 11, 11]);
    await eventually(() => tab.disk()).toMatchObject({ entries: 3 });
    cdn.serve('/tiles/', { status }, CORS);
    expect(await view(tab, urls[0])).toBe(0);
  });
}

test('an outage shows the stored copies, and later images still come with CORS', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const headers = { ...CORS, 'cache-control': 'public, no-cache' };
  cdn.serve('/tiles/', wide(11), headers);
  const urls = tiles(cdn, 5);
  const tab = await site.open();
  await viewAll(tab, urls.slice(0, 4));
  await eventually(() => tab.disk()).toMatchObject({ entries: 4 });

  cdn.serve('/tiles/', { status: 503 }, CORS);
  expect(await viewAll(tab, urls)).toEqual([11, 11, 11, 11, 0]);
  cdn.serve('/tiles/', wide(11), headers);
  expect(await view(tab, urls[4])).toBe(11);
  await eventually(() => tab.disk()).toMatchObject({ entries: 5 });
});

const OPTIONS = {
  "corsOrigins: '*'": 1,
  "corsOrigins: (url) => url.pathname === '/a.png'": 1,
  'autoCors: false': 0,
};

for (const [option, entries] of Object.entries(OPTIONS)) {
  test(`with ${option}, no probe is sent`, async ({ site }) => {
    site.worker(`{ ${option} }`);
    const cdn = await site.addOrigin();
    const tab = await site.open();
    await view(tab, cdn.serve('/a.png', wide(11), { ...CORS, ...LASTING }));
    await eventually(() => tab.disk()).toMatchObject({ entries });
    expect(cdn.log).toHaveLength(1);
  });
}

test("the headers option never takes '*'", async ({ site }) => {
  const attempt = `try { offlineImageCache.createImageCache({ headers: { origins: ['*'], get() {} } }) } catch (error) { error.message }`;
  expect(await (await site.open()).inWorker(attempt)).toMatch(/headers.origins must be/);
});

test('tiles with no extension that a fetch() asks for as images show offline', async ({ site }) => {
  const cdn = await site.addOrigin();
  const [seen, pinned] = ['/tiles/3/4/5', '/tiles/3/4/6'].map((path) =>
    cdn.serve(path, wide(11), CORS),
  );
  const init = { headers: { accept: 'image/webp,*/*' } };
  let tab = await site.open();
  await tab.fetched(seen, init);
  await tab.call('prefetch', [pinned], { pin: 'area' });
  tab = await site.offline();
  for (const url of [seen, pinned])
    expect((await tab.fetched(url, init)).length).toBe(wide(11).length);
});

test('pinning tiles on a host without CORS makes about one request for each that can be kept @full', async ({
  site,
}) => {
  site.worker({ maxOpaqueEntries: 40 });
  const cdn = await site.addOrigin();
  cdn.serve('/tiles/', wide(11));
  const tab = await site.open({ concurrency: 3 });
  const { stored, failed, unchecked } = await tab.call('prefetch', tiles(cdn, 300), {
    pin: 'area',
  });
  expect([stored.length, unchecked]).toEqual([40, stored]);
  expect(new Set(failed.map(({ error }) => error.code))).toEqual(new Set(['quota']));
  expect(cdn.log.length).toBeLessThan(40 + 20);
});
