import { eventually, expect, test } from '../../support/fixtures.js';
import { BLUE, RED, solid } from '../../support/pictures.js';

test('an image too big for the budget is delivered and not kept', async ({ site, origin }) => {
  const tab = await site.open({ maxBytes: 1000 });
  await tab.load(origin.serve('/small.png', solid(RED)));
  expect((await tab.load(origin.serve('/big.png', solid(BLUE, { width: 100 })))).colour).toBe(
    'blue',
  );
  expect(await tab.memory()).toMatchObject({ bytes: 256, entries: 1, limits: { maxBytes: 1000 } });
});

test('handles are counted, and trim closes only what nobody holds', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const widths = await (await site.open()).run(async (url) => {
    const [first, second] = await Promise.all([client.load(url), client.load(url)]);
    const widthAfter = (step) => {
      step();
      client.trim();
      return second.bitmap.width;
    };
    return [
      first.release,
      first.release,
      second[Symbol.dispose ?? Symbol.for('Symbol.dispose')],
    ].map(widthAfter);
  }, url);
  expect(widths).toEqual([8, 8, 0]);
});

test('pixels that nobody has held for maxIdleSeconds go by themselves', async ({
  site,
  origin,
}) => {
  const tab = await site.open({ maxIdleSeconds: 0.2 });
  await tab.run(
    async (url) => void (await client.load(url)),
    origin.serve('/held.png', solid(RED)),
  );
  await tab.load(origin.serve('/a.png', solid(RED)));
  await eventually(() => tab.memory()).toMatchObject({ entries: 0, evictions: 1, liveEntries: 1 });
});

test('a frozen page drops its pixels', async ({ site, origin }) => {
  const tab = await site.open();
  await tab.load(origin.serve('/a.png', solid(RED)));
  await tab.run(() => document.dispatchEvent(new Event('freeze')));
  expect((await tab.memory()).entries).toBe(0);
});

test('a page that stays hidden for a minute drops its pixels', async ({ site, origin }) => {
  const tab = await site.open();
  await tab.load(origin.serve('/a.png', solid(RED)));
  const delays = await tab.run(() => {
    // Drivers keep every page visible, and a test cannot wait a minute.
    const [real, delays] = [setTimeout, []];
    Object.defineProperty(document, 'hidden', { value: true });
    window.setTimeout = (callback, ms) => delays.push(ms) && callback();
    document.dispatchEvent(new Event('visibilitychange'));
    window.setTimeout = real;
    return delays;
  });
  expect(delays).toEqual([60_000]);
  expect((await tab.memory()).entries).toBe(0);
});

test('seeded loads, releases, evictions and limit changes close exactly the bitmaps that left @full', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', solid(RED, { width: 32, height: 32 }));
  const faults = await (await site.open()).run(async () => {
    let seed = 1;
    const random = (below) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return seed % below;
    };
    const [held, bitmaps, faults, pending] = [[], new Set(), [], []];
    const take = (image) => held.push(image) && bitmaps.add(image.bitmap);
    for (let step = 0; step < 600; step++) {
      const [url, action] = [`/p/${random(6)}`, random(10)];
      if (action < 4) pending.push(client.load(url, { width: 8 << random(3) }).then(take));
      else if (action < 8) held.splice(random(held.length + 1), 1)[0]?.release();
      else if (action < 9) pending.push(client.evict(url));
      else await client.setLimits({ memory: { maxBytes: random(12_000), maxEntries: random(8) } });
      if (random(4)) continue;

      await Promise.all(pending.splice(0));
      const { bytes, entries, liveBytes, limits } = await memory();
      const open = [...bitmaps].reduce((sum, { width, height }) => sum + width * height * 4, 0);
      if (bytes > limits.maxBytes || entries > limits.maxEntries)
        faults.push(`${step}: over budget`);
      if (held.some(({ bitmap }) => bitmap.width === 0))
        faults.push(`${step}: a held bitmap closed`);
      if (open !== bytes + liveBytes) faults.push(`${step}: a bitmap leaked`);
    }
    return faults;
  });
  expect(faults).toEqual([]);
});
