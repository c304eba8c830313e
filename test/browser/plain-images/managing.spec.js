import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { GREEN, RED, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

noRetries();

const FRESH = { 'cache-control': 'max-age=3600' };
const PATHS = ['/albums/7/a.png', '/albums/7/b.png', '/albums/70/a.png', '/albums/8/a.png'];

function serveAlbums(origin, colour) {
  return PATHS.map((path) => origin.serve(path, solid(colour), FRESH));
}

const listed = (tab, options) =>
  tab.run(async (options) => {
    const entries = [];
    for await (const entry of client.entries(options)) entries.push(entry);
    return entries;
  }, options ?? {});
const listedUrls = async (tab, options) =>
  (await listed(tab, options)).map(({ url }) => url).sort();
const inMemory = (tab, urls) =>
  tab.run((urls) => Promise.all(urls.map(async (url) => (await client.status(url)).decoded)), urls);

const SELECTIONS = {
  'a list': [PATHS.slice(0, 2), (urls) => ({ urls: urls.slice(0, 2) })],
  'a prefix': [{ prefix: '/albums/7/' }, (urls) => ({ prefix: urls[0].replace('a.png', '') })],
};

for (const [name, [selection, detailFor]] of Object.entries(SELECTIONS)) {
  test(`evicting ${name} removes just those images, with one event in each tab`, async ({
    site,
    origin,
  }) => {
    const urls = serveAlbums(origin, RED);
    const tabs = [await site.open(), await site.open()];
    for (const tab of tabs) for (const url of urls) await tab.load(url);
    await tabs[0].img(urls[0]);
    serveAlbums(origin, GREEN);

    expect(await tabs[0].call('evict', selection)).toBe(true);
    expect(await listedUrls(tabs[0])).toEqual(urls.slice(2));
    for (const tab of tabs) {
      await eventually(() => tab.events('evict')).toEqual([
        { type: 'evict', reason: 'evict', ...detailFor(urls) },
      ]);
      expect(await inMemory(tab, urls)).toEqual([false, false, true, true]);
    }
    expect(await tabs[0].call('evict', selection)).toBe(false);
    expect(await tabs[0].img(await tabs[0].call('freshUrl', urls[0]))).toBe('green');
    await expectTrueTotals(tabs[0]);
  });

  test(`evicting ${name} leaves other users' images alone`, async ({ site, origin }) => {
    const urls = serveAlbums(origin, RED);
    const tab = await site.open();
    await tab.call('prefetch', urls);
    await tab.call('setPartition', 'ann');
    await tab.call('prefetch', urls);
    await tab.run(
      (selection) => Promise.all([client.evict(selection), client.setPartition(null)]),
      selection,
    );
    expect(await listedUrls(tab)).toEqual(urls);
    await tab.call('setPartition', 'ann');
    expect(await listedUrls(tab)).toEqual(urls.slice(2));
  });

  test(`evicting ${name} repaints only the elements that it names`, async ({ site, origin }) => {
    serveAlbums(origin, RED);
    const tab = await site.open();
    await tab.run(async (paths) => {
      window.elements = paths.map((path) => mount(`<cached-image src="${path}"></cached-image>`));
      await Promise.all(elements.map((element) => reaches(element, 'loaded')));
    }, PATHS);
    serveAlbums(origin, GREEN);
    await tab.call('evict', selection);
    await eventually(() => tab.run(() => elements.map(shown))).toEqual([
      'green',
      'green',
      'red',
      'red',
    ]);
  });
}

test('a relative prefix is resolved against the document', async ({ site, origin }) => {
  const urls = serveAlbums(origin, RED);
  origin.serve('/albums/index.html', html(PAGE));
  const tab = await site.open({}, '/albums/index.html');
  await tab.call('prefetch', urls);
  expect(await listedUrls(tab, { prefix: '7' })).toEqual(urls.slice(0, 3));
  expect(await tab.call('evict', { prefix: '7 ' })).toBe(false);
  expect(await tab.call('evict', { prefix: '8/' })).toBe(true);
  expect(await listedUrls(tab)).toEqual(urls.slice(0, 3));
});

test('a bad list or prefix gets a clear error and removes nothing', async ({ site, origin }) => {
  const [url] = serveAlbums(origin, RED);
  const tab = await site.open();
  await tab.load(url);
  const mistakes = [
    [{ prefix: '' }, /prefix must be/],
    [{ prefix: ' ' }, /prefix must be/],
    [{ prefix: '#' }, /prefix must be/],
    [{ prefix: 'https://' }, /prefix must be/],
    [{ prefix: 7 }, /prefix must be/],
    [{}, /prefix must be/],
    [{ prefix: '/', pin: 'trip' }, /pin must be left out/],
    [[url, ''], /Item 1 of the list must be a URL/],
    [[url, url, null], /Item 2 of the list must be a URL/],
    [null, /must be a URL/],
  ];
  for (const [selection, message] of mistakes) {
    expect(await tab.call('evict', selection)).toMatchObject({
      code: 'invalid',
      message: expect.stringMatching(message),
    });
  }
  expect(await tab.call('evict', [])).toBe(false);
  await expect(listed(tab, { prefix: '' })).rejects.toThrow(/prefix must be/);
  expect(await tab.call('status', url)).toMatchObject({ stored: true, decoded: true });
  expect(await tab.events('evict')).toEqual([]);
});

test('entries describes each image once, over many pages, and filters by pin @full', async ({
  site,
  origin,
}) => {
  test.setTimeout(180_000);
  origin.serve('/p/', solid(RED), FRESH);
  const urls = Array.from({ length: 1100 }, (_, i) => `${origin.url}/p/${i}.png`);
  const tab = await site.open();
  await tab.call('prefetch', urls);
  await tab.call('prefetch', [urls[7]], { pin: 'trip' });
  expect(await listedUrls(tab)).toEqual(urls.toSorted());
  expect(await listed(tab, { pin: 'trip' })).toEqual([
    {
      url: urls[7],
      bytes: solid(RED).length,
      type: 'image/png',
      pins: ['trip'],
      usedAt: expect.any(Number),
    },
  ]);
});

test('prefetch marks the copies that nobody could check, at about a request each', async ({
  site,
  origin,
}) => {
  const host = await site.addOrigin();
  host.serve('/tiles/', solid(RED), FRESH);
  const tiles = Array.from({ length: 20 }, (_, i) => `${host.url}/tiles/${i}.png`);
  const own = origin.serve('/own.png', solid(RED));
  const tab = await site.open();
  expect(await tab.call('prefetch', [own, ...tiles], { pin: 'map' })).toEqual({
    stored: [own, ...tiles],
    failed: [],
    unchecked: tiles,
  });
  expect(host.log.length).toBeLessThan(tiles.length * 2);
  expect(await tab.call('prefetch', [own])).toEqual({ stored: [own], failed: [] });
});

for (const [name, selection] of Object.entries({
  'its source': '/albums/7/a.png',
  'a list with its source': ['/albums/7/a.png'],
  'a prefix of its source': { prefix: '/albums/7/' },
})) {
  test(`evicting ${name} reaches a size that the server made @engines`, async ({
    site,
    origin,
    engine,
  }) => {
    const member = '/_next/image?url=%2Falbums%2F7%2Fa.png&w=640&q=75';
    origin.serve('/_next/image', solid(RED), FRESH);
    const tab = await site.open();
    await tab.load(member);
    await tab.run(async (member) => {
      window.kept = await imageAt(member);
    }, member);

    origin.serve('/_next/image', solid(GREEN), FRESH);
    expect(await tab.call('evict', selection)).toBe(true);
    expect(await inMemory(tab, [member])).toEqual([false]);
    // Firefox shows a document's old picture until the fragment differs.
    const src = engine === 'firefox' ? await tab.call('freshUrl', member) : member;
    expect(await tab.img(src)).toBe('green');
  });
}
