import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, GREEN, RED, sha256, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

test('an image seen by <img>, srcset, CSS or the client shows offline, byte for byte', async ({
  site,
  origin,
}) => {
  const names = ['img', 'srcset', 'css', 'client'];
  const files = names.map((_, i) => solid(RED, { bytes: 1000 + i * 100_000 }));
  const urls = names.map((name, i) => origin.serve(`/${name}`, files[i]));
  let tab = await site.open();
  await tab.run(() => {
    mount('<img src="/img"><img srcset="/srcset 1x"><p style="background: url(/css)">text</p>');
    return load('/client');
  });
  await eventually(async () => (await tab.disk()).entries).toBe(4);

  tab = await site.offline();
  for (const [i, url] of urls.entries()) {
    expect(await tab.img(url)).toBe('red');
    expect(await tab.bytes(url)).toBe(sha256(files[i]));
  }
  expect(await tab.img('/never-seen.png')).toBe('broken');
});

test('a load comes from the network, then memory, then disk', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED), LASTING);
  const tab = await site.open();
  expect(await tab.call('peek', url)).toBeUndefined();
  expect(await tab.load(url)).toEqual({
    from: 'network',
    colour: 'red',
    size: '8x8',
    natural: '8x8',
  });
  expect((await tab.load('a.png#part')).from).toBe('memory');
  await tab.call('trim');
  expect((await tab.load(url)).from).toBe('disk');
  expect(origin.count('/a.png')).toBe(1);
  expect(await tab.call('stats')).toMatchObject({
    disk: { entries: 1, bytes: solid(RED).length, hits: 1, misses: 1 },
    memory: { entries: 1, bytes: 256, hits: 1, misses: 2, liveBytes: 0 },
  });
});

test('images shown before the worker took control work offline', async ({
  site,
  origin,
  engine,
}) => {
  // WebKit would ask the server again, so there only what looks like a file is stored.
  const early = engine === 'webkit' ? '/early.png' : '/early';
  origin.serve(early, solid(RED));
  origin.serve('/behind.png', solid(GREEN));
  origin.serve(
    '/first',
    html(`${PAGE}<img src="${early}"><p style="background: url(/behind.png)">text</p>`),
  );
  let tab = await site.open({}, '/first');
  await eventually(async () => (await tab.disk()).entries).toBe(2);
  tab = await site.offline();
  expect([await tab.img(early), await tab.img('/behind.png')]).toEqual(['red', 'green']);
});

test('a redirected image works offline', async ({ site, origin }) => {
  origin.serve('/real.png', solid(BLUE));
  const url = origin.serve('/moved.png', { status: 302, headers: { location: '/real.png' } });
  expect(await (await site.open()).img(url)).toBe('blue');
  const tab = await site.offline();
  expect(await tab.img(url)).toBe('blue');
  expect((await tab.load(url)).colour).toBe('blue');
});

test('security headers come back with a stored response', async ({ site, origin }) => {
  const headers = {
    'content-security-policy': 'sandbox',
    'content-disposition': 'attachment; filename="a.png"',
    'x-content-type-options': 'nosniff',
    'cross-origin-resource-policy': 'same-origin',
  };
  const url = origin.serve('/a.png', solid(RED), headers);
  const tab = await site.open();
  await tab.load(url);
  await origin.stop();
  expect((await tab.fetched(url)).headers).toMatchObject(headers);
});

test('the fallback shows when nothing can be had, and is never stored', async ({
  site,
  origin,
}) => {
  site.worker(`{ fallback: () => new Response(new Uint8Array([${[...solid(BLUE)]}])) }`);
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await origin.stop();
  expect(await tab.img(url)).toBe('blue');
  expect((await tab.load(url)).code).toBe('network');
  await origin.start();
  expect(await (await site.open()).load(url)).toMatchObject({ from: 'network', colour: 'red' });
});
