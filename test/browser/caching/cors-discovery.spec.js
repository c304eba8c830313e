// Finding out about CORS is misled by no error page and no shape of URL, and tells no host too much.
import { sameAsNoWorker, setCookie, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { html, PAGE } from '../../support/site.js';

noRetries();

const CORS = { 'access-control-allow-origin': '*' };
const range = (count, urlOf) => Array.from({ length: count }, (_, i) => urlOf(i));

/** As nginx does without `always`. */
function serveTilesWithGaps(cdn) {
  cdn.serve('/tiles/', ({ path }) =>
    path.includes('gap') ? { status: 404 } : { body: wide(11), headers: CORS },
  );
  return [3, 100].map((count) =>
    range(count, (i) => `${cdn.url}/tiles/${count === 3 ? 'gap' : ''}${i}.png`),
  );
}

/** A host whose first ten tiles have shown that it allows CORS. */
async function trustedHost(site) {
  const cdn = await site.addOrigin();
  const [, tiles] = serveTilesWithGaps(cdn);
  const tab = await site.open();
  await viewAll(tab, tiles.slice(0, 10));
  await eventually(() => tab.disk()).toMatchObject({ entries: 10, opaqueEntries: 0 });
  return { cdn, tiles, tab };
}

for (const inOneCall of [false, true]) {
  test(`missing tiles with no CORS header make no later one opaque, in ${inOneCall ? 'one call' : 'two calls'}`, async ({
    site,
  }) => {
    const [gaps, tiles] = serveTilesWithGaps(await site.addOrigin());
    const tab = await site.open();
    if (!inOneCall) await tab.call('prefetch', gaps, { pin: 'area' });
    const list = inOneCall ? [...gaps, ...tiles] : tiles;
    const { stored, unchecked } = await tab.call('prefetch', list, { pin: 'area' });
    expect([stored, unchecked]).toEqual([tiles, undefined]);
    expect(await tab.disk()).toMatchObject({ entries: 100, opaqueEntries: 0 });
  });
}

test('nor do missing tiles that an <img> has asked for', async ({ site }) => {
  const [gaps, tiles] = serveTilesWithGaps(await site.addOrigin());
  const tab = await site.open();
  await viewAll(tab, gaps);
  await viewAll(tab, tiles);
  await eventually(() => tab.disk()).toMatchObject({ entries: 100, opaqueEntries: 0 });
});

test('nor does a sea of them, on a host that was found to allow CORS', async ({ site }) => {
  const { cdn, tiles, tab } = await trustedHost(site);
  await viewAll(
    tab,
    range(40, (i) => `${cdn.url}/tiles/gap${i}.png`),
  );
  await viewAll(tab, tiles.slice(10, 30));
  await eventually(() => tab.disk()).toMatchObject({ entries: 30, opaqueEntries: 0 });
});

test('a host that stops allowing CORS is soon asked once for each image again', async ({
  site,
}) => {
  const { cdn, tiles, tab } = await trustedHost(site);
  cdn.serve('/tiles/', wide(11));
  await viewAll(tab, tiles.slice(10, 18));
  let next = 18;
  const requestsForOne = async () => {
    const before = cdn.log.length;
    expect(await view(tab, tiles[next++])).toBe(11);
    return cdn.log.length - before;
  };
  await eventually(requestsForOne).toBe(1);
  expect(next).toBeLessThan(30);
});

const SHAPES = {
  'signed for GET alone': (i) => `/photos/${i}.jpg?X-Amz-Signature=${i}`,
  'one path with ever new queries': (i) => `/wms?bbox=${i},0,1,1`,
  'a folder for each image': (i) => `/${[...`${i}`].map((d) => 'abcdefghij'[d]).join('')}/photo`,
};

for (const [shape, pathOf] of Object.entries(SHAPES)) {
  for (const [lifetime, headers] of Object.entries({ with: LASTING, without: {} })) {
    test(`URLs that are ${shape} are stored readable, ${lifetime} caching headers @full`, async ({
      site,
    }) => {
      const cdn = await site.addOrigin();
      const reply = ({ method, query, headers: { origin } }) => {
        const isRefused = method === 'HEAD' && query.has('X-Amz-Signature');
        return { status: isRefused ? 403 : 200, body: wide(11), headers: origin ? CORS : {} };
      };
      const urls = range(100, (i) => {
        cdn.serve(pathOf(i).split('?')[0], reply, headers);
        return cdn.url + pathOf(i);
      });
      const tab = await site.open();
      await viewAll(tab, urls);
      await eventually(() => tab.disk()).toMatchObject({ entries: 100, opaqueEntries: 0 });
      expect(cdn.log.length).toBeLessThanOrEqual(115);
      await cdn.stop();
      expect(await viewAll(tab, urls)).toEqual(urls.map(() => 11));
    });
  }
}

test('six images of a CORS host take nine requests, and a private one is fetched once', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  cdn.serve('/public/', wide(11), { ...CORS, ...LASTING });
  const url = cdn.serve('/me.png', wide(22), { ...CORS, 'cache-control': 'private, max-age=60' });
  const tab = await site.open();
  await setCookie(tab, 'ann');
  await viewAll(
    tab,
    range(6, (i) => `${cdn.url}/public/${i}.png`),
  );
  await eventually(() => tab.disk()).toMatchObject({ entries: 6, opaqueEntries: 0 });
  expect(cdn.log).toHaveLength(9);
  expect(await view(tab, url)).toBe(22);
  await tab.disk();
  expect(cdn.count('/me.png')).toBe(1);
});

test('an image that shows only once is not used up by a probe', async ({ site }) => {
  const cdn = await site.addOrigin();
  const seen = new Set();
  const once = ({ path }) => (seen.has(path) ? { status: 410 } : seen.add(path) && wide(11));
  cdn.serve('/once/', once, { ...CORS, 'cache-control': 'no-store' });
  const tab = await site.open();
  const urls = range(12, (i) => `${cdn.url}/once/${i}.png`);
  expect(await viewAll(tab, urls)).toEqual(urls.map(() => 11));
});

test('no request for an <img> with no referrer carries Origin, even to a host that allows CORS', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  for (const folder of ['/told/', '/untold/']) cdn.serve(folder, wide(11), { ...CORS, ...LASTING });
  const tab = await site.open();
  const hidden = { referrerPolicy: 'no-referrer' };
  await viewAll(
    tab,
    range(4, (i) => `${cdn.url}/untold/${i}.png`),
    hidden,
  );
  await viewAll(
    tab,
    range(4, (i) => `${cdn.url}/told/${i}.png`),
  );
  await eventually(() => tab.disk()).toMatchObject({ entries: 4 });
  await view(tab, `${cdn.url}/told/untold.png`, hidden);
  const telling = cdn.log.filter(({ headers }) => headers.origin || headers.referer);
  expect(telling.filter(({ path }) => path.includes('untold'))).toEqual([]);
});

test("a page with a credentialless embedder policy shows other origins' images", async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  cdn.serve('/a.png', ({ headers }) => wide(headers.cookie ? 22 : 11));
  origin.serve('/isolated', html(PAGE, { 'cross-origin-embedder-policy': 'credentialless' }));
  await setCookie(await site.blank(), 'ann');
  const control = await (await site.blank('/isolated')).img(`${cdn.url}/a.png?bare`);
  await site.open();
  const tab = await site.open({}, '/isolated');
  expect([control, await tab.img(`${cdn.url}/a.png`)]).toEqual([
    expect.stringMatching(/wide/),
    control,
  ]);
});

test("under img-src 'self', an image that redirects to another origin stays blocked", async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  const location = cdn.serve('/a.png', wide(11), { ...CORS, ...LASTING });
  origin.serve('/strict', html(PAGE, { 'content-security-policy': "img-src 'self'" }));
  const results = await sameAsNoWorker(site, async (tab, folder) => {
    const url = origin.serve(`${folder}/a.png`, { status: 302, headers: { location } });
    const allowed = await tab.img(url, { crossOrigin: 'anonymous' });
    await tab.goto(`${origin.url}/strict`);
    return [allowed, await tab.img(url, { crossOrigin: 'anonymous' }), await tab.img(url)];
  });
  expect(results).toEqual(['red', 'broken', 'broken']);
});
