import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { STALE } from '../../support/origin.js';
import { GREEN, photo, RED, sha256, solid } from '../../support/pictures.js';
import { html } from '../../support/site.js';

const UNKEPT = { store: { memory: false } };

test('a fresh image makes no request', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED), { 'cache-control': 'max-age=60' });
  const tab = await site.open();
  await tab.load(url, UNKEPT);
  await Promise.all([tab.load(url), tab.img(url), tab.fetched(url)]);
  await tab.disk();
  expect(origin.count('/a.png')).toBe(1);
});

test('if the app allows it, a stale image is served at once, and a 304 keeps its bytes', async ({
  site,
  origin,
}) => {
  site.worker({ staleWhileRevalidateSeconds: 60 });
  const url = origin.serve('/a.png', solid(RED), { ...STALE, etag: '"1"' });
  const tab = await site.open();
  await tab.load(url, UNKEPT);
  const answer = gate();
  origin.serve('/a.png', () => answer.promise);
  expect(await tab.load(url, UNKEPT)).toMatchObject({ from: 'disk', colour: 'red' });
  await eventually(() => origin.requests('/a.png')[1]?.headers['if-none-match']).toBe('"1"');

  answer.resolve({ status: 304, headers: { 'cache-control': 'max-age=600' } });
  await eventually(async () => (await tab.fetched(url)).headers['cache-control']).toBe(
    'max-age=600',
  );
  expect(await tab.bytes(url)).toBe(sha256(solid(RED)));
  expect(await tab.events('update')).toEqual([]);
});

test('a new version replaces bytes, renditions and pixels in every tab', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.jpg', await photo(RED), STALE);
  const [tab, other] = [await site.open(), await site.open()];
  await tab.load(url, { width: 100 });
  await eventually(() => tab.renditions()).toEqual(['100x67', '240x160']);
  await other.load(url, { width: 100, cache: 'only-if-cached' });

  origin.serve('/a.jpg', await photo(GREEN));
  expect(await tab.load(url, { width: 100 })).toMatchObject({ from: 'memory', colour: 'red' });
  for (const each of [tab, other])
    await eventually(() => each.events('update')).toEqual([{ type: 'update', url }]);
  expect(await tab.renditions()).toEqual([]);
  expect(await other.load(url, { width: 100 })).toMatchObject({ from: 'disk', colour: 'green' });
});

for (const status of [404, 410]) {
  test(`a ${status} removes the entry`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', solid(RED), STALE);
    const tab = await site.open();
    await tab.load(url);
    origin.serve('/a.png', { status });
    expect(await tab.img(url)).toBe('broken');
    await eventually(() => tab.events('evict')).toEqual([{ type: 'evict', url, reason: 'gone' }]);
    expect(await tab.call('status', url)).toMatchObject({ stored: false, decoded: false });
  });
}

test('Age, Expires and immutable count, and a wrong clock does not', async ({ site, origin }) => {
  const [then, later] = ['Mon, 01 Jan 2001 00:00:00 GMT', 'Mon, 01 Jan 2001 01:00:00 GMT'];
  const ask = 'must-revalidate';
  const cases = [
    [2, { 'cache-control': `max-age=60, ${ask}`, age: '60' }],
    [1, { 'cache-control': ask, date: then, expires: later }],
    [
      2,
      {
        'cache-control': ask,
        date: 'Fri, 01 Jan 2100 00:00:00 GMT',
        expires: 'Fri, 01 Jan 2099 00:00:00 GMT',
      },
    ],
    [1, { 'cache-control': 'max-age=60, immutable' }],
    [2, { 'cache-control': 'max-age=60, immutable' }, 'no-cache'],
    [2, { 'cache-control': 'max-age=60' }, 'no-cache'],
  ];
  const tab = await site.open();
  for (const [i, [requests, headers, cache]] of cases.entries()) {
    const url = origin.serve(`/${i}.png`, solid(RED), headers);
    await tab.bytes(url);
    await tab.fetched(url, { cache });
    expect(origin.count(`/${i}.png`), JSON.stringify(headers)).toBe(requests);
  }
});

for (const directive of ['no-cache', 'max-age=0, must-revalidate']) {
  test(`${directive} asks first, and serves the stored copy if the server fails`, async ({
    site,
    origin,
  }) => {
    const headers = { 'cache-control': directive };
    const url = origin.serve('/a.png', solid(RED), headers);
    const tab = await site.open();
    await tab.bytes(url);
    origin.serve('/a.png', solid(GREEN), headers);
    expect(await tab.bytes(url)).toBe(sha256(solid(GREEN)));
    expect(origin.count('/a.png')).toBe(2);

    for (const reply of [{ status: 503 }, html('Accept the terms of this network')]) {
      origin.serve('/a.png', reply);
      expect(await tab.bytes(url)).toBe(sha256(solid(GREEN)));
    }
    origin.silence();
    expect(await tab.bytes(url)).toBe(sha256(solid(GREEN)));
    expect(await (await site.offline()).img(url)).toBe('green');
  });
}

test('no-store and Vary: * are served and not stored', async ({ site, origin }) => {
  const tab = await site.open();
  for (const [i, headers] of [{ 'cache-control': 'no-store' }, { vary: '*' }].entries()) {
    const url = origin.serve(`/${i}.png`, solid(RED), headers);
    expect([await tab.img(url), (await tab.load(url)).colour]).toEqual(['red', 'red']);
  }
  expect(await tab.call('stats')).toMatchObject({ disk: { entries: 0 }, memory: { entries: 0 } });
});

test('storeNoStore stores it after all', async ({ site, origin }) => {
  site.worker({ storeNoStore: true });
  const url = origin.serve('/a.png', solid(RED), { 'cache-control': 'no-store' });
  const tab = await site.open();
  await tab.load(url);
  await origin.stop();
  expect(await tab.img(url)).toBe('red');
});

test("'reload' always asks the server, and 'only-if-cached' never does", async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  expect((await tab.load(url, { cache: 'only-if-cached' })).code).toBe('not-cached');
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN), STALE);
  expect(await tab.load(url, { cache: 'reload' })).toMatchObject({
    from: 'network',
    colour: 'green',
  });
  expect(await tab.load(url, { cache: 'only-if-cached' })).toMatchObject({
    from: 'memory',
    colour: 'green',
  });
  expect(await tab.bytes(url, { cache: 'only-if-cached' })).toBe(sha256(solid(GREEN)));
  expect(origin.count('/a.png')).toBe(2);
});

test('another origin is revalidated with no preflight', async ({ site }) => {
  const cdn = await site.addOrigin();
  const headers = {
    ...STALE,
    'access-control-allow-origin': '*',
    'access-control-expose-headers': 'etag, age',
  };
  const url = cdn.serve('/a.png', solid(RED), { ...headers, etag: '"1"' });
  const tab = await site.open();
  await tab.bytes(url);
  cdn.serve('/a.png', solid(GREEN), { ...headers, etag: '"2"' });
  expect(await tab.bytes(url)).toBe(sha256(solid(GREEN)));
  await eventually(() => tab.events('update')).toHaveLength(1);
  expect(cdn.log.map(({ method }) => method)).toEqual(['GET', 'GET']);
});
