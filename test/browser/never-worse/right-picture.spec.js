// With default options, the picture is the one that the same site has with no worker.
import { sameAsNoWorker, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING, STALE } from '../../support/origin.js';
import { html } from '../../support/site.js';
import { PRIVATE } from '../../support/users.js';

noRetries();

const after = (ms, reply) => () => new Promise((send) => setTimeout(send, ms, reply));

test('an expired image that has changed, gone or been refused does not show once more @engines', async ({
  site,
  origin,
}) => {
  const widths = await sameAsNoWorker(site, async (tab, folder) => {
    const urls = [0, 1, 2].map((i) => origin.serve(`${folder}/${i}.png`, wide(11), STALE));
    await viewAll(tab, urls);
    for (const [i, reply] of [wide(22), { status: 404 }, { status: 403 }].entries()) {
      origin.serve(`${folder}/${i}.png`, reply);
    }
    return viewAll(tab, urls);
  });
  expect(widths).toEqual([22, 0, 0]);
});

for (const where of ['our origin', 'another']) {
  test(`a slow server on ${where} is waited for, although it fills every connection @slow`, async ({
    site,
    origin,
    engine,
  }) => {
    test.skip(
      engine === 'webkit',
      'it lacks connections of their own for requests with no cookies',
    );
    const host = where === 'another' ? await site.addOrigin() : origin;
    site.worker({ corsOrigins: [host.url] });
    const headers = { 'cache-control': 'no-cache', 'access-control-allow-origin': '*' };
    const urls = [...'abcdefg'].map((name) => host.serve(`/${name}.png`, wide(11), headers));
    const tab = await site.open();
    await viewAll(tab, urls);
    await eventually(async () => (await tab.disk()).entries).toBe(7);
    for (const name of 'abcdef') host.serve(`/${name}.png`, after(4500, wide(22)), headers);
    host.serve('/g.png', after(1000, wide(22)), headers);
    expect(await viewAll(tab, urls.slice(0, 6))).toEqual(Array(6).fill(22));
    expect(await view(tab, urls[6])).toBe(22);
  });
}

test('a host that was silent is waited for as soon as it is back @slow', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', wide(11), { 'cache-control': 'no-cache' });
  const tab = await site.open();
  await view(tab, url);
  await eventually(() => tab.stored(url)).toBe(true);
  const speak = origin.silence();
  expect(await view(tab, url)).toBe(11);
  const other = origin.serve('/b.png', wide(11), { 'cache-control': 'no-cache' });
  await tab.put(other, 11);
  await tab.call('invalidate', other);
  origin.serve('/b.png', after(1000, wide(22)));
  speak();
  expect(await view(tab, other)).toBe(22);
});

const EXPIRED_SESSIONS = {
  404: [{ status: 404 }, 0],
  'a picture of a lock': [{ body: wide(44), headers: { 'cache-control': 'no-store' } }, 44],
};

for (const [name, [reply, width]] of Object.entries(EXPIRED_SESSIONS)) {
  test(`a pinned image whose host answers with ${name} shows offline, and not online`, async ({
    site,
    origin,
  }) => {
    const url = origin.serve('/me.png', wide(11), PRIVATE);
    const tab = await site.open();
    await tab.call('setPartition', 'a');
    await tab.call('prefetch', [url], { pin: 'trip' });
    origin.serve('/me.png', reply);
    await tab.load(url, { cache: 'reload' });
    expect([await view(tab, url), await view(tab, url)]).toEqual([width, width]);
    expect(await view(await site.offline(), url)).toBe(11);
  });
}

test('410 removes a pinned image', async ({ site, origin }) => {
  const url = origin.serve('/a.png', wide(11));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  origin.serve('/a.png', { status: 410 });
  expect(await view(tab, url)).toBe(0);
  await eventually(() => tab.call('pins')).toEqual([]);
});

for (const cors of [{}, { 'access-control-allow-origin': '*' }]) {
  const has = Object.keys(cors).length > 0 ? 'with' : 'without';
  test(`a captcha on another origin ${has} CORS is requested once for each view, from the first visit on @engines`, async ({
    site,
    origin,
  }) => {
    const cdn = await site.addOrigin();
    const headers = { ...cors, 'cache-control': 'no-store' };
    const urls = ['/captcha', '/captcha.png'].map((path) => cdn.serve(path, wide(11), headers));
    urls.push(origin.serve('/captcha', wide(11), headers));
    const logo = origin.serve('/logo.png', wide(99), LASTING);
    const tab = await site.blank();
    await tab.run(
      (urls) => {
        const images = urls.map((src) => Object.assign(new Image(), { src }));
        document.body.append(...images);
        return Promise.all(images.map((image) => image.decode()));
      },
      [...urls, logo],
    );
    await tab.start({ serviceWorker: '/sw.js' });
    await eventually(() => tab.stored(logo)).toBe(true);
    expect([cdn.log.length, origin.count('/captcha')]).toEqual([2, 1]);
    await viewAll(
      tab,
      urls.map((url) => `${url}?again`),
    );
    await tab.disk();
    expect(cdn.log.length).toBe(4);
  });
}

const FOR_OTHERS = {
  'a web page': html('<!doctype html><h1>Photo</h1>'),
  'a refusal': { status: 403, headers: { vary: 'Sec-Fetch-Dest' } },
};

for (const [name, reply] of Object.entries(FOR_OTHERS)) {
  test(`an image shows whose URL is ${name} for all but an <img> @engines`, async ({
    site,
    origin,
  }) => {
    const width = await sameAsNoWorker(site, (tab, folder) => {
      const byDestination = ({ headers }) =>
        headers['sec-fetch-dest'] === 'image' ? wide(11) : reply;
      return view(tab, origin.serve(`${folder}/1`, byDestination));
    });
    expect(width).toBe(11);
  });
}

test('a counter that answers with an empty page counts once', async ({ site, origin }) => {
  await view(await site.open(), origin.serve('/count', html('')));
  expect(origin.count('/count')).toBe(1);
});

test("a fetch() of an API has the browser's cache, on page after page @engines", async ({
  site,
  origin,
}) => {
  const requests = await sameAsNoWorker(site, async (tab, folder) => {
    const url = origin.serve(`${folder}/api`, { body: '{}' }, LASTING);
    for (const _ of [1, 2, 3]) {
      await tab.goto(`${origin.url}/`);
      await tab.fetched(url);
    }
    return origin.count(`${folder}/api`);
  });
  expect(requests).toBe(1);
});

/** Runs in a worker. */
const setClock = (ms) => `{
  const now = Date.now;
  Date.now = () => now() + ${ms};
  Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + ${ms} });
}`;

test('invalidate holds when the clock has been set back', async ({ site, origin }) => {
  const url = origin.serve('/a.png', wide(11), LASTING);
  const tab = await site.open();
  await tab.put(url, 11);
  site.library();
  site.workerScript(`${setClock(-3_600_000)} offlineImageCache.registerImageCache();`);
  await tab.run(async () => {
    const { serviceWorker } = navigator;
    const changed = new Promise((done) => serviceWorker.addEventListener('controllerchange', done));
    await Promise.all([(await serviceWorker.ready).update(), changed]);
  });
  origin.serve('/a.png', wide(22), LASTING);
  await tab.call('invalidate', url);
  expect((await tab.call('prefetch', [url])).stored).toEqual([url]);
  expect(await view(await site.offline(), url)).toBe(22);
});

test('so it does for a download that began before that', async ({ site, origin }) => {
  const { url, finish } = origin.hold('/a.png', wide(11), { headers: LASTING });
  const tab = await site.open();
  const showing = view(tab, url);
  await eventually(() => origin.count('/a.png')).toBe(1);
  await tab.inWorker('{ const now = Date.now; Date.now = () => now() - 3_600_000 } 0');
  await tab.call('invalidate', url);
  origin.serve('/a.png', wide(22), LASTING);
  finish();
  await showing;
  await eventually(() => tab.stored(url)).toBe(true);
  expect(await view(tab, url)).toBe(22);
});

test("a navigation that starts the worker while the server is down shows the browser's error", async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  const tab = await site.open();
  await site.stopWorker(tab);
  await origin.stop();
  await expect(tab.page.goto(`${origin.url}/other`, { timeout: 10_000 })).rejects.toThrow(
    /net::ERR/,
  );
  await tab.page.close();
});

for (const when of ['at first', 'after a 401']) {
  test(`a grid shows late if its token takes 7 s ${when} @slow`, async ({ site, origin }) => {
    const isLate = when === 'at first' ? 'true' : 'rejected';
    site.worker(`{ headers: { origins: [location.origin], async get(_, { rejected }) {
      if (${isLate}) await (self.renewal ??= new Promise((done) => setTimeout(done, 7000)));
      return { authorization: self.renewal ? 'new' : 'old' };
    } } }`);
    origin.serve('/p/', ({ headers }) =>
      headers.authorization === 'new' ? wide(11) : { status: 401 },
    );
    const urls = [1, 2, 3].map((i) => `/p/${i}.png`);
    expect(await viewAll(await site.open(), urls)).toEqual([11, 11, 11]);
  });
}
