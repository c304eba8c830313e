import { eventually, expect, gate, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { GREEN, RED, sha256, solid } from '../../support/pictures.js';

noRetries();

const BODY = solid(RED, { bytes: 1000 });
const numbered = (folder, count) => Array.from({ length: count }, (_, i) => `/${folder}/${i}.png`);

test('prefetch stores bytes only, reports progress and goes on past a failure', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', BODY, LASTING);
  const urls = numbered('p', 5);
  const tab = await site.open();
  const { result, reports } = await tab.run(
    async (urls) => {
      const reports = [];
      return {
        result: await call('prefetch', urls, { onProgress: (report) => reports.push(report) }),
        reports,
      };
    },
    ['/missing.png', ...urls],
  );
  expect(result).toMatchObject({
    stored: urls,
    failed: [{ url: '/missing.png', error: { code: 'http', status: 404 } }],
  });
  expect(reports.at(-1)).toEqual({ done: 6, failed: 1, total: 6, bytes: 5000 });
  expect(await tab.call('stats')).toMatchObject({ disk: { entries: 5 }, memory: { entries: 0 } });

  expect((await tab.load(urls[0])).from).toBe('disk');
  await tab.call('prefetch', [urls[1]], { decode: true, width: 4 });
  expect((await tab.load(urls[1], { width: 4 })).from).toBe('memory');
  expect(origin.count('/p/')).toBe(5);
});

test('a cancelled prefetch closes its connections and starts no more', async ({ site, origin }) => {
  origin.serve('/p/', () => {});
  const tab = await site.open({ concurrency: 2 });
  const result = tab.run(
    (urls) => {
      window.controller = new AbortController();
      return client.prefetch(urls, { signal: controller.signal }).catch((reason) => reason);
    },
    numbered('p', 200),
  );
  await eventually(() => origin.count('/p/')).toBe(2);
  await tab.run(() => controller.abort('enough'));
  expect(await result).toBe('enough');
  await eventually(() => origin.requests('/p/')).toMatchObject([{ open: false }, { open: false }]);
  expect((await tab.call('stats')).loads).toEqual({ active: 0, queued: 0 });
});

test('a load joins a prefetch in flight', async ({ site, origin }) => {
  const { url, finish } = origin.hold('/a.png', BODY);
  const tab = await site.open({ concurrency: 1 });
  const prefetching = tab.call('prefetch', [url]);
  await eventually(() => origin.count('/a.png')).toBe(1);
  await tab.run(
    (url) =>
      new Promise((onProgress) => {
        window.loading = load(url, { onProgress });
      }),
    url,
  );
  finish();
  expect((await tab.run(() => loading)).colour).toBe('red');
  expect((await prefetching).stored).toEqual([url]);
  expect(origin.count('/a.png')).toBe(1);
});

test('a prefetch serves <img> offline, from a CDN with Vary: Accept and from a host without CORS', async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  const urls = [
    origin.serve('/own.png', BODY, { vary: 'Accept' }),
    cdn.serve('/cdn.png', BODY, { vary: 'Accept', 'access-control-allow-origin': '*' }),
    cdn.serve('/closed.png', BODY, { vary: 'Accept' }),
  ];
  expect(await (await site.open()).call('prefetch', urls, { pin: 'trip' })).toEqual({
    stored: urls,
    failed: [],
    unchecked: [urls[2]],
  });
  const tab = await site.offline();
  expect(await Promise.all(urls.map((url) => tab.img(url)))).toEqual(['red', '8 wide', '8 wide']);
});

test('pins survive the LRU and restarts, and an image may be in several sets', async ({
  site,
  origin,
}) => {
  site.worker({ maxEntries: 4 });
  origin.serve('/p/', BODY);
  const [a, b, c, ...others] = numbered('p', 9);
  let tab = await site.open();
  await tab.call('prefetch', [a, b], { pin: 'one' });
  await tab.call('prefetch', [b, c], { pin: 'two' });
  tab = await site.restart();
  for (const url of others) await tab.bytes(url);
  expect(await tab.call('pins')).toEqual(
    ['one', 'two'].map((name) => ({ name, entries: 2, bytes: 2000 })),
  );

  expect([await tab.call('unpin', 'one'), await tab.call('unpin', 'one')]).toEqual([true, false]);
  for (const url of others) await tab.bytes(url);
  const statuses = await Promise.all([a, b, c].map((url) => tab.call('status', url)));
  expect(statuses).toMatchObject(
    [false, true, true].map((kept) => ({ stored: kept, pinned: kept })),
  );

  await tab.call('evict', b);
  expect(await tab.call('pins')).toEqual([{ name: 'two', entries: 1, bytes: 1000 }]);
});

for (const pin of ['trip', undefined]) {
  test(`what does not fit is reported with quota, ${pin ? 'with' : 'without'} a pin`, async ({
    site,
    origin,
  }) => {
    site.worker({ maxBytes: 3500 });
    origin.serve('/p/', BODY);
    const tab = await site.open();
    const { stored, failed } = await tab.call('prefetch', numbered('p', 5), { pin });
    expect(failed.map(({ error }) => error.code)).toEqual(['quota', 'quota']);
    expect(await Promise.all(stored.map((url) => tab.stored(url)))).toEqual([true, true, true]);
  });
}

test('a limit cannot be lowered below the pins', async ({ site, origin }) => {
  const url = origin.serve('/a.png', BODY);
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  expect((await tab.call('setLimits', { disk: { maxBytes: 999 } })).code).toBe('quota');
  expect(await tab.stored(url)).toBe(true);
});

test('persist asks the browser, and reports its answer', async ({ site, origin, needs }) => {
  needs('emulation');
  const url = origin.serve('/a.png', BODY);
  const tab = await site.open();
  await site.devtools(tab, 'Browser.grantPermissions', {
    origin: origin.url,
    permissions: ['durableStorage'],
  });
  expect(await tab.call('prefetch', [url], { persist: true })).toEqual({
    stored: [url],
    failed: [],
    persisted: true,
  });
});

test('a pinned album of 2,000 is interrupted, completed and read whole offline @full', async ({
  site,
  origin,
  engine,
}) => {
  test.setTimeout(300_000);
  const album = numbered('album', 2000);
  const fileFor = (path) => solid(RED, { bytes: 1000 + Number(/\d+/.exec(path)) });
  const stall = gate();
  origin.serve('/album/', async ({ path }) => {
    if (origin.count('/album/') > 500) await stall.promise;
    return fileFor(path);
  });
  let tab = await site.open({ concurrency: 3 });
  await tab.run((album) => {
    window.controller = new AbortController();
    window.prefetching = client
      .prefetch(album, { pin: 'trip', signal: controller.signal })
      .catch(() => {});
  }, album);
  await expect.poll(() => origin.count('/album/'), { timeout: 120_000 }).toBe(503);

  // A visible image overtakes all that wait.
  const visible = tab.load(origin.serve('/album/visible.png', solid(GREEN)));
  await tab.run(() => until(async () => (await client.status('/album/visible.png')).pending));
  await tab.disk();
  stall.resolve();
  expect((await visible).colour).toBe('green');
  expect(origin.requests('/album/').findIndex(({ path }) => path.includes('visible'))).toBeLessThan(
    503 + 3,
  );

  // The prefetch gets past a stopped worker by itself; then the user leaves.
  if (engine === 'chromium') await site.stopWorker(tab);
  const seen = origin.count('/album/');
  await expect
    .poll(() => origin.count('/album/'), { timeout: 120_000 })
    .toBeGreaterThan(seen + 100);
  await tab.run(() => controller.abort());
  tab = await site.restart();
  const [{ entries }] = await tab.call('pins');
  const before = origin.count('/album/');
  expect(await tab.call('prefetch', album, { pin: 'trip' })).toEqual({ stored: album, failed: [] });
  expect(origin.count('/album/') - before).toBe(2000 - entries);

  tab = await site.offline();
  const read = await tab.run((album) => Promise.all(album.map((url) => bytes(url))), album);
  expect(read).toEqual(album.map((path) => sha256(fileFor(path))));
});

test('a prefetch gets readable bytes although <img> got an opaque answer', async ({ site }) => {
  const url = (await site.addOrigin()).serve('/a.png', BODY, {
    'access-control-allow-origin': '*',
  });
  const tab = await site.open();
  await tab.img(url);
  await tab.call('prefetch', [url], { pin: 'trip' });
  expect((await (await site.offline()).load(url)).colour).toBe('red');
});
