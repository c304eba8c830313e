// Each release, built from history, beside today's code. After a deploy either side may be
// the older one for a while, and the store always is.

import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { BLUE, GREEN, photo, RED, sha256, solid } from '../../support/pictures.js';
import { hasRelease, NO_RELEASE, RELEASES, released } from '../../support/released.js';
import { script } from '../../support/site.js';

noRetries();

const TILE = { width: 200, scale: 1 };
const TOKEN = { headers: { authorization: 'Bearer one' } };
const FRESH = { 'cache-control': 'max-age=3600' };

test.skip(!hasRelease(), NO_RELEASE);

for (const release of RELEASES) {
  test(`a store that the worker of ${release} wrote opens whole under today's`, async ({
    site,
    origin,
  }) => {
    const other = await site.addOrigin();
    const opaque = other.serve('/opaque.png', solid(GREEN));
    site.library(await released(release));
    let tab = await site.open();
    expect(await tab.run(() => 'entries' in client)).toBe(release !== 'aecf0be');
    await tab.call('setLimits', { disk: { maxEntries: 500 } });
    await tab.img(origin.serve('/plain.png', solid(RED), { etag: '"1"' }));
    await tab.bytes(origin.serve('/token.png', solid(BLUE)), TOKEN);
    await tab.call('prefetch', [opaque], { pin: 'far' });
    await tab.call('prefetch', [origin.serve('/photo.jpg', await photo(RED))], {
      ...TILE,
      store: { original: false },
    });
    await tab.call('setPartition', 'ann');
    await tab.call('prefetch', [origin.serve('/plain.png', solid(BLUE))], { pin: 'trip' });
    const { entries, bytes, opaqueEntries, pinnedEntries, limits } = await tab.disk();
    expect([entries, opaqueEntries]).toEqual([4, 1]);

    await site.upgrade(tab);

    tab = await site.offline({}, { restart: true });
    expect(await tab.run(async () => (await Array.fromAsync(client.entries())).length)).toBe(1);
    expect(await tab.disk()).toMatchObject({
      entries,
      bytes,
      opaqueEntries,
      pinnedEntries,
      limits,
    });
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 1 }]);
    expect(await tab.img('/plain.png')).toBe('blue');

    await tab.call('setPartition', null);
    tab = await site.restart();
    expect(await tab.img('/plain.png')).toBe('red');
    expect((await tab.load('/token.png', TOKEN)).colour).toBe('blue');
    expect((await tab.load('/token.png')).code).toBe('network');
    expect(await tab.load('/photo.jpg', TILE)).toMatchObject({
      colour: 'red',
      natural: '2400x1600',
    });
    expect(await tab.img(opaque)).toBe('8 wide');
    expect(await tab.call('pins')).toMatchObject([{ name: 'far', entries: 1 }]);
    expect(await expectTrueTotals(tab)).toEqual({ bytes, entries });
  });
}

test('images of schema 1 join their families, keep their order of use, and are unsure until confirmed', async ({
  site,
  origin,
}) => {
  const sized = (width) => `/_next/image?url=%2Fa.png&w=${width}&q=75`;
  origin.serve('/_next/image', solid(RED), FRESH);
  const urls = ['/used.png', '/unused.png', sized(640)];
  for (const url of urls.slice(0, 2)) origin.serve(url, solid(RED), FRESH);
  site.library(await released());
  let tab = await site.open();
  for (const url of [...urls, urls[0]]) await tab.bytes(url);
  await tab.disk();
  await site.upgrade(tab);

  tab = await site.offline({}, { restart: true });
  await tab.call('setLimits', { disk: { maxEntries: 2 } });
  expect(await Promise.all(urls.map((url) => tab.stored(url)))).toEqual([true, false, true]);
  expect(await tab.img(sized(1080))).toBe('red');
  expect([await tab.call('evict', '/a.png'), await tab.stored(sized(640))]).toEqual([true, false]);

  await origin.start();
  origin.serve('/used.png', solid(GREEN), FRESH);
  for (const _ of [1, 2]) expect(await tab.bytes('/used.png')).toBe(sha256(solid(GREEN)));
  expect(origin.count('/used.png')).toBe(2);
});

test("of schema 2, a pinned thumbnail stays one when its photo changes, and Nuxt's sizes join their family", async ({
  site,
  origin,
}) => {
  const expired = { 'cache-control': 'max-age=0' };
  const url = `${origin.serve('/photo.jpg', await photo(RED), expired)}?oic-w=100`;
  const member = origin.serve('/_ipx/w_600/a.png', solid(RED), FRESH);
  site.library(await released('6684579'));
  const old = await site.open();
  await old.call('prefetch', [url], { pin: 'trip', store: { original: false } });
  await old.call('prefetch', [member]);
  await site.upgrade(old);

  const tab = await site.open();
  const next = Buffer.concat([await photo(GREEN), Buffer.alloc(500_000)]);
  origin.serve('/photo.jpg', next, expired);
  expect(await tab.img(url)).toBe('green');
  await eventually(() => tab.events('update')).toHaveLength(1);
  expect((await tab.disk()).pinnedBytes).toBeLessThan(50_000);
  expect([await tab.call('evict', '/a.png'), await tab.stored(member)]).toEqual([true, false]);
});

const PAIRS = RELEASES.flatMap((release) => [
  [`the page of ${release} works with today's worker`, release, 'client'],
  [`today's page works with the worker of ${release}`, release, 'worker'],
]);

for (const [name, release, oldSide] of PAIRS) {
  test(name, async ({ site, origin }) => {
    site.library({ [oldSide]: (await released(release))[oldSide] });
    const url = origin.serve('/a.png', solid(RED), FRESH);
    const opaque = (await site.addOrigin()).serve('/opaque.png', solid(GREEN));
    const large = origin.serve('/photo.jpg', await photo(RED), FRESH);
    let tab = await site.open();
    expect(await tab.run(() => client.ready)).toBe('worker');

    expect(await tab.load(url)).toMatchObject({ from: 'network', colour: 'red' });
    await tab.call('trim');
    expect((await tab.load(url)).from).toBe('disk');
    expect(await tab.bytes(url)).toBe(sha256(solid(RED)));
    expect(await tab.events('progress')).not.toEqual([]);
    expect(await tab.load('/missing.png')).toMatchObject({ code: 'http', status: 404 });

    const second = await site.open();
    await second.load(url);
    origin.serve('/a.png', solid(GREEN), FRESH);
    expect(await tab.call('evict', url)).toBe(true);
    await eventually(() => second.events('evict')).toMatchObject([{ url, reason: 'evict' }]);
    expect((await second.load(url)).colour).toBe('green');

    await tab.call('setPartition', 'ann');
    origin.serve('/a.png', solid(BLUE), FRESH);
    expect(await tab.call('prefetch', [url, opaque], { pin: 'trip' })).toMatchObject({
      stored: [url, opaque],
    });
    const thumbnail = { ...TILE, store: { original: false } };
    expect((await tab.call('prefetch', [large], thumbnail)).stored).toEqual([large]);
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);

    tab = await site.offline({}, { restart: true });
    expect([await tab.img(url), await tab.img(opaque)]).toEqual(['blue', '8 wide']);
    expect(await tab.load(large, TILE)).toMatchObject({ colour: 'red', natural: '2400x1600' });
    expect(await tab.call('clear', { partition: 'ann' })).toBe(true);
    await tab.call('setPartition', null);
    expect((await tab.load(url)).colour).toBe('green');
  });
}

test("today's page asks nothing new of the first worker, or says to update it", async ({
  site,
  origin,
}) => {
  site.library({ worker: (await released()).worker });
  const url = origin.serve('/a.png', solid(RED), FRESH);
  const tab = await site.open();
  await tab.load(url);
  expect(await tab.call('imageUrl', url, { width: 4 })).toBe(url);
  expect((await tab.call('evict', [url])).message).toContain('Update the worker');
  expect(await tab.stored(url)).toBe(true);
});

for (const release of RELEASES) {
  test(`the page of ${release} drops its pixels when today's evicts a list`, async ({
    site,
    origin,
  }) => {
    const url = origin.serve('/a.png', solid(RED), FRESH);
    origin.serve(
      '/released.js',
      { body: (await released(release)).client },
      { 'content-type': 'text/javascript' },
    );
    const tab = await site.open();
    await tab.run(async (url) => {
      window.old = (await import('/released.js')).createImageClient();
      window.held = await old.load(url);
    }, url);
    await tab.call('evict', [url]);
    await eventually(() => tab.run(() => held.outdated)).toBe(true);
  });
}

for (const release of ['aecf0be', '6684579']) {
  test(`the calls that the worker of ${release} lacks say to update it, and change nothing`, async ({
    site,
    origin,
  }) => {
    site.library({ worker: (await released(release)).worker });
    const url = origin.serve('/a.png', solid(RED), FRESH);
    const tab = await site.open();
    await tab.load(url);
    const errors = [
      await tab.put(url, 9),
      await tab.call('invalidate', url),
      await tab.call('explain', url),
    ];
    for (const { message } of errors) expect(message).toMatch(/older than the page. Update it/);
    expect(await tab.load(url)).toMatchObject({ from: 'memory', colour: 'red' });
  });
}

for (const release of RELEASES) {
  test(`what is put replaces the pixels in the page of ${release}`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', solid(RED), FRESH);
    origin.serve('/released.js', script((await released(release)).client));
    const tab = await site.open();
    await tab.run(async (url) => {
      window.old = (await import('/released.js')).createImageClient();
      await old.load(url);
    }, url);
    await tab.put(url, 40);
    expect(await tab.run(async (url) => (await old.load(url)).bitmap.width, url)).toBe(40);
  });
}

test('what was evicted under schema 1 does not come back from the HTTP cache', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), FRESH);
  await (await site.blank()).fetched(url);
  site.library(await released());
  const tab = await site.open();
  await tab.bytes(url);
  await tab.call('evict', url);
  origin.serve('/a.png', solid(GREEN), FRESH);
  await site.upgrade(tab);
  expect(await tab.bytes(url)).toBe(sha256(solid(GREEN)));
});

test('uses that schema 1 had yet to apply keep their order', async ({ site, origin }) => {
  const urls = [...'abc'].map((name) => origin.serve(`/${name}.png`, solid(RED), FRESH));
  site.library(await released());
  const tab = await site.open();
  for (const url of [...urls, urls[0]]) await tab.bytes(url);
  // Behind its back, since any call would apply them.
  await eventually(async () => Object.fromEntries((await tab.dump()).meta).uses).toHaveLength(1);
  await site.upgrade(tab, { maxEntries: 2 });
  await tab.disk();
  expect(await Promise.all(urls.map((url) => tab.stored(url)))).toEqual([true, false, true]);
});

for (const release of RELEASES) {
  test(`the worker of ${release} never takes a partial clear or unpin for a whole one`, async ({
    site,
    origin,
  }) => {
    site.library({ worker: (await released(release)).worker });
    const urls = ['/a.png', '/b.png'].map((path) => origin.serve(path, solid(RED), FRESH));
    const large = origin.serve('/photo.jpg', await photo(RED), FRESH);
    const tab = await site.open();
    await tab.call('prefetch', urls, { pin: 'trip' });
    await tab.call('prefetch', [large], { ...TILE, store: { original: false } });
    await tab.run((url) => {
      client.watchStatus(url, (status) => Object.assign(window, { watched: status }));
    }, urls[0]);
    const errors = [
      await tab.call('clear', { pinned: false }),
      await tab.call('unpin', 'trip', [urls[0]]),
      await tab.call('stats', { partition: null }),
      ...(await tab.events('error')),
    ];
    expect(errors.map(({ message }) => message)).toEqual(
      Array(4).fill(expect.stringMatching(/older than the page. Update it/)),
    );
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);
    expect(await tab.call('status', large)).toMatchObject({ stored: true, original: false });
    await eventually(() => tab.run(() => window.watched)).toMatchObject({ original: true });
    await tab.call('evict', urls[0]);
    await eventually(() => tab.run(() => watched.stored)).toBe(false);
  });
}
