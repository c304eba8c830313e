import { sameAsNoWorker, setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING, STALE } from '../../support/origin.js';
import { html } from '../../support/site.js';

const IMMUTABLE = { 'cache-control': 'max-age=31536000, immutable' };
const CORS = { 'access-control-allow-origin': '*' };
const redirect = (location) => ({
  status: 302,
  headers: { location, 'cache-control': 'no-store' },
});
const byCookie = ({ headers }) => wide(headers.cookie?.includes('user=ann') ? 11 : 22);

test('a changed image shows at once if its server promised no lifetime', async ({
  site,
  origin,
}) => {
  const kinds = [
    () => ({}),
    (etag) => ({ etag }),
    (etag) => ({ etag, 'cache-control': 'public, max-age=0' }),
    () => ({ 'cache-control': 'no-cache="x", no-cache, max-age=600' }),
    () => ({ expires: '0' }),
  ];
  const seen = await sameAsNoWorker(site, async (tab, folder) => {
    const widths = [];
    for (const [i, headersFor] of kinds.entries()) {
      for (const width of [11, 22]) {
        const url = origin.serve(`${folder}/${i}.png`, wide(width), headersFor(`"${width}"`));
        widths.push(await view(tab, url));
      }
    }
    return widths;
  });
  // Chromium does not see the bare `no-cache` after one that names a header.
  expect(seen.slice(0, 6)).toEqual([11, 22, 11, 22, 11, 22]);
  expect(await view(await site.offline(), '/ours/0.png')).toBe(22);
});

test('a counting pixel with no headers counts every view, and is written once', async ({
  site,
  origin,
}) => {
  const counted = await sameAsNoWorker(site, async (tab, folder) => {
    const url = origin.serve(`${folder}/pixel.png`, wide(1));
    for (const _ of [1, 2, 3]) await view(tab, url);
    return origin.count(`${folder}/pixel.png`);
  });
  expect(counted).toBe(3);

  const tab = await site.open();
  await tab.disk();
  const [[, before]] = (await tab.dump()).entries;
  await view(tab, '/ours/pixel.png');
  await tab.disk();
  expect((await tab.dump()).entries).toMatchObject([
    [before.id, { receivedAt: before.receivedAt }],
  ]);
});

test('defaultMaxAgeSeconds gives such images a lifetime', async ({ site, origin }) => {
  site.worker({ defaultMaxAgeSeconds: 600 });
  const url = origin.serve('/a.png', wide(11));
  const tab = await site.open();
  await view(tab, url);
  await tab.disk();
  origin.serve('/a.png', wide(22));
  expect([await view(tab, url), origin.count('/a.png')]).toEqual([11, 1]);
});

for (const [seconds, width] of [
  [undefined, 22],
  [60, 11],
]) {
  test(`with staleWhileRevalidateSeconds ${seconds}, a stale image that changed shows as ${width}`, async ({
    site,
    origin,
  }) => {
    site.worker({ staleWhileRevalidateSeconds: seconds });
    const url = origin.serve('/a.png', wide(11), STALE);
    const tab = await site.open();
    await tab.bytes(url);
    origin.serve('/a.png', wide(22), STALE);
    expect(await view(tab, url)).toBe(width);
    await eventually(() => tab.events('update')).toHaveLength(1);
  });
}

for (const partition of [null, 'ann']) {
  test(`a redirect's target lends it neither lifetime nor validators, in partition ${partition}`, async ({
    site,
    origin,
  }) => {
    const widths = await sameAsNoWorker(site, async (tab, folder) => {
      await tab.run((partition) => window.client?.setPartition(partition), partition);
      const widths = [];
      for (const width of [11, 22]) {
        const target = origin.serve(`${folder}/${width}.png`, wide(width), {
          ...IMMUTABLE,
          etag: '"1"',
        });
        widths.push(await view(tab, origin.serve(`${folder}/me.png`, redirect(target))));
      }
      return [
        widths,
        origin.requests(`${folder}/me.png`).map(({ headers }) => headers['if-none-match']),
      ];
    });
    expect(widths).toEqual([
      [11, 22],
      [undefined, undefined],
    ]);
  });
}

test('an image that has begun to redirect is not confirmed by its new target', async ({
  site,
  origin,
}) => {
  const headers = { 'cache-control': 'no-cache', etag: '"1"' };
  const url = origin.serve('/me.png', wide(11), headers);
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.bytes(url);
  origin.serve('/me.png', redirect(origin.serve('/other.png', wide(22), headers)));
  expect(await view(tab, url)).toBe(22);
});

test("with no partition, an image that goes by a cookie is the new user's", async ({
  site,
  origin,
}) => {
  const kinds = [{ vary: 'Cookie', ...LASTING }, { 'cache-control': 'private, max-age=0' }];
  const tab = await site.open();
  for (const [i, headers] of kinds.entries()) {
    const url = origin.serve(`/${i}.png`, byCookie, headers);
    await setCookie(tab, 'ann');
    expect(await view(tab, url)).toBe(11);
    await setCookie(tab, 'bob');
    expect(await view(tab, url)).toBe(22);
  }
});

test('after a sign-out, nobody gets what the HTTP cache kept from the first visit', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', byCookie, { 'cache-control': 'private, max-age=3600' });
  const first = await site.blank();
  await setCookie(first, 'ann');
  await first.fetched(url);
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await setCookie(tab, 'nobody');
  await tab.call('setPartition', null);
  expect(await view(await site.restart({}, { keepHttpCache: true }), url)).toBe(22);
});

const REFUSALS = {
  401: () => ({ status: 401 }),
  403: () => ({ status: 403 }),
  'a redirect to a login page': (origin) => redirect(origin.serve('/login', html('Sign in'))),
};

for (const [name, refusal] of Object.entries(REFUSALS)) {
  test(`an image that now gets ${name} does not show online`, async ({ site, origin }) => {
    const tab = await site.open();
    for (const partition of [null, 'ann']) {
      await tab.call('setPartition', partition);
      const url = origin.serve('/a.png', wide(11), { 'cache-control': 'no-cache' });
      await tab.bytes(url);
      origin.serve('/a.png', refusal(origin));
      expect(await view(tab, url)).toBe(0);
    }

    // One that is served while it revalidates shows until the refusal is known.
    const url = origin.serve('/stale.png', wide(11), STALE);
    await tab.bytes(url);
    origin.serve('/stale.png', refusal(origin));
    await eventually(() => view(tab, url)).toBe(0);
  });
}

test('a 503 without CORS headers, from a host in corsOrigins, gives the stored copy', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  site.worker({ corsOrigins: [cdn.url] });
  const url = cdn.serve('/a.png', wide(11), { ...CORS, 'cache-control': 'no-cache' });
  const tab = await site.open();
  await tab.bytes(url);
  cdn.serve('/a.png', { status: 503 });
  expect(await view(tab, url)).toBe(11);
});

test('an immutable image on a host without CORS costs one request, and outlives its signature', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const seen = await sameAsNoWorker(site, async (tab, folder) => {
    const url = cdn.serve(`${folder}/a.png`, wide(11), IMMUTABLE);
    const widths = [await view(tab, url), await view(tab, url), await view(tab, url)];
    cdn.serve(`${folder}/a.png`, { status: 403 });
    return [...widths, await view(tab, url), cdn.count(`${folder}/a.png`)];
  });
  expect(seen).toEqual([11, 11, 11, 11, 1]);
  await cdn.stop();
  expect(await view(await site.open(), `${cdn.url}/ours/a.png`)).toBe(11);
});

for (const call of ['evict', 'clear']) {
  test(`${call} beats the HTTP cache after a restart, and then the browser answers again`, async ({
    site,
    origin,
  }) => {
    const headers = { 'cache-control': 'private, max-age=3600' };
    const url = origin.serve('/a.png', wide(11), headers);
    let tab = await site.open();
    await view(tab, url);
    origin.serve('/a.png', wide(22), headers);
    await tab.call(call, call === 'evict' ? url : {});
    tab = await site.restart({}, { keepHttpCache: true });
    expect(await view(tab, url)).toBe(22);
    await tab.disk();
    expect([await view(tab, url), origin.count('/a.png')]).toEqual([22, 2]);
  });
}

test('a token that is no part of the key stays out of the HTTP cache too', async ({
  site,
  origin,
}) => {
  site.worker({ ignoreHeaders: ['authorization'] });
  const url = origin.serve('/me.png', wide(11), { 'cache-control': 'private, max-age=3600' });
  const tab = await site.open();
  await tab.fetched(url, { headers: { authorization: 'ann' } });
  await origin.stop();
  const lookUp = `fetch('${url}', { cache: 'force-cache' }).then(() => 'found', () => 'absent')`;
  expect(await tab.inWorker(lookUp)).toBe('absent');
});
