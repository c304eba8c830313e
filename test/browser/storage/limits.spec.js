import { eventually, expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { BLUE, GREEN, RED, sha256, solid } from '../../support/pictures.js';

test('the stored total never exceeds maxBytes while fifty images arrive at once', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 500_000 });
  const urls = Array.from({ length: 50 }, (_, i) =>
    origin.serve(`/${i}.png`, (_, response) => {
      const body = solid(RED, { bytes: 1000 + ((i * 7919) % 90_000) });
      if (i % 3) return body;
      response.write(body);
      return response.end();
    }),
  );
  const tab = await site.open();
  const { colours, peak } = await tab.run(async (urls) => {
    await disk();
    let colours;
    let peak = 0;
    Promise.all(urls.map((url, i) => (i % 2 ? img(url) : load(url).then((r) => r.colour)))).then(
      (all) => {
        colours = all;
      },
    );
    while (!colours) peak = Math.max(peak, (await recount()).counted.bytes);
    return { colours, peak };
  }, urls);
  expect(colours).toEqual(Array(50).fill('red'));
  expect(peak).toBeLessThanOrEqual(500_000);
  const { bytes } = await expectTrueTotals(tab);
  expect(bytes).toBeGreaterThan(400_000);
  expect(bytes).toBeLessThanOrEqual(500_000);
});

test('an image above the whole budget is served, is not stored and evicts nothing', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 10_000 });
  const huge = origin.serve('/huge.png', solid(BLUE, { bytes: 10_001 }));
  const tab = await site.open();
  await tab.load(origin.serve('/small.png', solid(RED, { bytes: 9000 })));
  expect([await tab.img(huge), (await tab.load(huge)).colour]).toEqual(['blue', 'blue']);
  expect(await tab.disk()).toMatchObject({ entries: 1, bytes: 9000, evictions: 0 });
});

test('the least recently used image goes first, across restarts', async ({ site, origin }) => {
  site.worker({ maxEntries: 3 });
  const [a, b, c, d] = [...'abcd'].map((name) => origin.serve(`/${name}.png`, solid(RED)));
  let tab = await site.open();
  for (const url of [a, b, c]) await tab.load(url);
  await (await site.restart()).img(a);
  tab = await site.restart();
  await tab.load(d);
  expect(await Promise.all([a, b, c, d].map((url) => tab.stored(url)))).toEqual([
    true,
    false,
    true,
    true,
  ]);
});

test('lowering a limit evicts at once, and 0 turns the tier off', async ({ site, origin }) => {
  const urls = [...'abc'].map((name) => origin.serve(`/${name}.png`, solid(RED)));
  let tab = await site.open();
  for (const url of urls) await tab.load(url);
  await tab.call('setLimits', { memory: { maxBytes: 256 }, disk: { maxEntries: 2 } });
  expect(await tab.call('stats')).toMatchObject({
    disk: { entries: 2, evictions: 1 },
    memory: { entries: 1, evictions: 2 },
  });

  tab = await site.restart();
  expect((await tab.disk()).limits.maxEntries).toBe(2);
  await tab.call('setLimits', { memory: { maxEntries: 0 }, disk: { maxBytes: 0 } });
  for (const _ of [1, 2])
    expect(await tab.load(urls[2])).toMatchObject({ from: 'network', colour: 'red' });
  expect(await tab.call('stats')).toMatchObject({ disk: { entries: 0 }, memory: { entries: 0 } });
});

test('maxIdleSeconds drops unused images, but not pinned ones', async ({ site, origin }) => {
  site.worker({ maxIdleSeconds: 3600 });
  const [idle, used, pinned] = [...'abc'].map((name) => origin.serve(`/${name}.png`, solid(RED)));
  const tab = await site.open();
  const pass = (minutes) =>
    tab.inWorker(`{ const now = Date.now; Date.now = () => now() + ${minutes} * 60_000; 0 }`);
  await tab.call('prefetch', [idle, used]);
  await tab.call('prefetch', [pinned], { pin: 'keep' });
  await pass(40);
  await tab.bytes(used);
  await tab.disk();
  await pass(40);
  expect(await Promise.all([idle, used, pinned].map((url) => tab.stored(url)))).toEqual([
    false,
    true,
    true,
  ]);
  expect((await expectTrueTotals(tab)).entries).toBe(2);
});

test('an image above maxImageBytes streams through to <img>, and the client refuses it', async ({
  site,
  origin,
}) => {
  site.worker({ maxImageBytes: 50_000 });
  const body = solid(GREEN, { bytes: 900_000 });
  const sized = origin.serve('/sized.png', body);
  const unsized = origin.serve('/unsized.png', (_, response) => {
    response.write(body);
    return response.end();
  });
  const tab = await site.open();
  for (const url of [sized, unsized]) {
    expect(await tab.img(url)).toBe('green');
    expect((await tab.fetched(url)).hash).toBe(sha256(body));
    expect((await tab.load(url)).code).toBe('too-large');
  }
  expect((await tab.disk()).entries).toBe(0);
});

test('an endless body is cut off', async ({ site, origin }) => {
  site.worker({ maxImageBytes: 200_000 });
  const url = origin.serve('/endless.png', (_, response) => {
    const more = () => response.write(Buffer.alloc(100_000));
    response.on('drain', more).write(solid(RED).subarray(0, 40));
    more();
  });
  expect((await (await site.open()).load(url)).code).toBe('too-large');
  await eventually(() => origin.requests('/endless.png')[0].open).toBe(false);
});

test("limits from setLimits lapse when the worker's own change", async ({ site }) => {
  const tab = await site.open();
  await tab.call('setLimits', { disk: { maxEntries: 5 } });
  await site.upgrade(tab, { maxEntries: 77 });
  expect((await tab.disk()).limits.maxEntries).toBe(77);
});

test('a pinned image that fills most of the budget can be replaced by its new version', async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 10_000 });
  const url = origin.serve('/a.png', solid(RED, { bytes: 6000 }));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  origin.serve('/a.png', solid(GREEN, { bytes: 7000 }));
  await tab.bytes(url);
  expect(await tab.disk()).toMatchObject({ bytes: 7000, pinnedBytes: 7000 });
});
