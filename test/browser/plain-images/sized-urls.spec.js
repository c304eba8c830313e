import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { GREEN, photo, RED, solid } from '../../support/pictures.js';

noRetries();

const FRESH = { 'cache-control': 'max-age=3600' };
const picture = (colour) => solid(colour, { width: 400, height: 200 });

test('imageUrl adds a size only while a worker would take it off again', async ({ site }) => {
  const tab = await site.blank();
  const before = await tab.run(() => {
    start({ serviceWorker: '/sw.js' });
    return client.imageUrl('/a.png?sig=1', { width: 100 });
  });
  expect(before).toBe('/a.png?sig=1');
  await tab.untilControlled();
  await tab.run(() => client.ready);
  expect(await tab.call('imageUrl', '/a.png?sig=1', { width: 100 })).toBe('/a.png?sig=1&oic-w=100');
  await expect(tab.call('imageUrl', '/a.png', { width: 0 })).rejects.toThrow(/width must be/);
});

test('load gives the size, and status counts it as its original', async ({ site, origin }) => {
  const url = origin.serve('/a.png', picture(RED), FRESH);
  const tab = await site.open();
  expect(await tab.load(`${url}?oic-w=100`)).toMatchObject({ size: '100x50', colour: 'red' });
  for (const name of [url, `${url}?oic-w=50`]) {
    await eventually(() => tab.call('status', name)).toMatchObject({ stored: true, decoded: true });
  }
  expect((await tab.load(url)).size).toBe('400x200');
  expect(origin.count('/a.png')).toBe(1);
});

const EVICTIONS = {
  'the original': (url) => url,
  'another size': (url) => `${url}?oic-w=7`,
  'a list with another size': (url) => [`${url}?oic-w=7`],
};

for (const [name, argumentFor] of Object.entries(EVICTIONS)) {
  test(`evicting ${name} reaches a page that shows a sized URL`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', picture(RED), FRESH);
    const sized = `${url}?oic-w=100`;
    const [tab, other] = [await site.open(), await site.open()];
    await tab.img(sized);
    await tab.run(async (sized) => {
      window.held = await client.load(sized);
    }, sized);

    origin.serve('/a.png', picture(GREEN), FRESH);
    expect(await other.call('evict', argumentFor(url))).toBe(true);
    await eventually(() => tab.events('evict')).toHaveLength(1);
    const [event] = await tab.events('evict');
    expect(event.urls ?? [event.url]).toEqual([url]);
    expect(await tab.run(() => held.outdated)).toBe(true);
    expect(await tab.img(await tab.call('freshUrl', sized))).toBe('green');
    expect(await tab.load(sized)).toMatchObject({ size: '100x50', colour: 'green' });
  });
}

test('a new version of the original outdates the pixels of its sizes', async ({ site, origin }) => {
  const url = origin.serve('/a.png', picture(RED), FRESH);
  const tab = await site.open();
  await tab.load(`${url}?oic-w=100`);
  origin.serve('/a.png', picture(GREEN), FRESH);
  await tab.bytes(url, { cache: 'reload' });
  await eventually(() => tab.events('update')).toEqual([{ type: 'update', url }]);
  expect((await tab.load(`${url}?oic-w=100`)).colour).toBe('green');
});

test('a sized URL is prefetched without its original, and with no decode in the page', async ({
  site,
  origin,
}) => {
  const original = await photo(RED);
  const sized = `${origin.serve('/a.jpg', original, FRESH)}?oic-w=120`;
  let tab = await site.open();
  await tab.run(() => {
    window.createImageBitmap = () => Promise.reject(new Error('The page decoded.'));
  });
  expect(await tab.call('prefetch', [sized], { store: { original: false } })).toEqual({
    stored: [sized],
    failed: [],
  });
  expect((await tab.disk()).bytes).toBeLessThan(original.length / 2);
  tab = await site.offline();
  expect(await tab.load(sized)).toMatchObject({ size: '120x80', colour: 'red' });
});

test('with no worker, load asks the server for the URL as it was signed', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', picture(RED));
  const tab = await site.blank();
  await tab.start({});
  expect((await tab.load(`${url}?sig=1&oic-w=100`)).colour).toBe('red');
  expect(origin.requests('/a.png').map(({ query }) => `${query}`)).toEqual(['sig=1']);
});
