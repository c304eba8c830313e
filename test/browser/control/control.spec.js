// The small client, from its standalone file, on a page that has only plain images.
import { readFileSync } from 'node:fs';
import { eventually, expect, test } from '../../support/fixtures.js';
import { BLUE, GREEN, RED, solid } from '../../support/pictures.js';

const FRESH = { 'cache-control': 'max-age=3600' };

/** A tab whose `client` is a control. */
async function openControl(site, options = {}) {
  const tab = await site.blank();
  await tab.startControl({ serviceWorker: '/sw.js', retries: 0, ...options });
  await tab.untilControlled();
  expect(await tab.run(() => client.ready)).toBe('worker');
  return tab;
}

test("the standalone file stands alone, and has no code for pixels but its threads' script", async ({
  site,
}) => {
  const names = await (await site.blank()).run(async () =>
    Object.keys(await import('/lib/control.js')),
  );
  expect(names.sort()).toEqual([
    'ImageCacheError',
    'createImageControl',
    'imageLoader',
    'imageSrcset',
    'imageUrl',
  ]);
  const code = readFileSync('dist/standalone/control.js', 'utf8');
  const outsideThreads = code.replace(/`"use strict";.*?\n`/s, '');
  expect(/createImageBitmap|ImageDecoder|calculatedSize/.exec(outsideThreads)?.[0]).toBeUndefined();
});

test('it prefetches and pins images, which then show offline', async ({ site, origin }) => {
  const urls = [origin.serve('/a.png', solid(RED)), origin.serve('/b.png', solid(BLUE))];
  let tab = await openControl(site);
  expect(await tab.call('prefetch', [...urls, '/missing.png'], { pin: 'trip' })).toMatchObject({
    stored: urls,
    failed: [{ url: '/missing.png', error: { code: 'http', status: 404 } }],
  });
  expect(await tab.events('error')).toMatchObject([{ status: 404 }]);
  expect(await tab.call('status', urls[0])).toEqual({
    stored: true,
    original: true,
    pinned: true,
    pending: false,
  });
  expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);
  expect(await tab.call('unpin', 'trip')).toBe(true);
  expect(await tab.call('stats')).toEqual({
    disk: expect.objectContaining({ entries: 2, pinnedEntries: 0 }),
    loads: { active: 0, queued: 0 },
  });

  tab = await site.offline();
  expect([await tab.img(urls[0]), await tab.img(urls[1])]).toEqual(['red', 'blue']);
});

test("it reports a plain image's progress, and evicts it in every tab", async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), FRESH);
  const [tab, full] = [await openControl(site), await site.open()];
  expect(await tab.img(url)).toBe('red');
  await eventually(async () => (await tab.events('progress')).at(-1)).toMatchObject({
    url,
    total: solid(RED).length,
  });
  await full.load(url);

  origin.serve('/a.png', solid(GREEN), FRESH);
  expect(await tab.call('evict', url)).toBe(true);
  expect(await tab.events('evict')).toEqual([{ type: 'evict', url, reason: 'evict' }]);
  expect(await tab.img(await tab.call('freshUrl', url))).toBe('green');
  await eventually(() => full.events('evict')).toHaveLength(1);
  expect((await full.load(url)).colour).toBe('green');
});

test('it keeps users apart, clears one of them, and sets the limits', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await openControl(site);
  await tab.call('prefetch', [url]);
  await tab.call('setPartition', 'ann');
  expect(await tab.stored(url)).toBe(false);
  await tab.call('prefetch', [url]);
  expect(await tab.call('clear', { partition: 'ann' })).toBe(true);
  await tab.call('setPartition', null);
  expect([await tab.stored(url), (await tab.disk()).entries]).toEqual([true, 1]);

  await tab.call('setLimits', { disk: { maxEntries: 0 } });
  expect(await tab.stored(url)).toBe(false);
});

test('it refuses options that are about pixels, and calls after it is closed', async ({ site }) => {
  const tab = await openControl(site);
  const messages = [
    await tab.call('prefetch', ['/a.png'], { decode: true }),
    await tab.call('setLimits', { memory: {} }),
    await tab.call('close').then(() => tab.call('pins')),
  ].map(({ message }) => message);
  expect(messages).toEqual([
    expect.stringContaining('options.decode must be left out'),
    expect.stringContaining('limits.memory must be left out'),
    'This client is closed.',
  ]);
  await expect(tab.startControl({ maxBytes: 1 })).rejects.toThrow(/maxBytes must be left out/);
});
