import { eventually, expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { photo, RED, sha256 } from '../../support/pictures.js';
import { openPlain, shown, watchDecodes } from './plain-page.js';

const PHOTO = await photo(RED);
const FRESH = { 'content-type': 'image/jpeg', 'cache-control': 'max-age=3600' };

test('three sizes make one download, of the URL exactly as it was signed', async ({
  site,
  origin,
}) => {
  const asked = [];
  origin.serve(
    '/a.jpg',
    (_, response) => {
      asked.push(response.req.url);
      return PHOTO;
    },
    FRESH,
  );
  const tab = await openPlain(site);
  const sizes = await Promise.all([
    shown(tab, '/a.jpg?sig=a%2Fb+c~&&x&oic-w=200'),
    shown(tab, '/a.jpg?oic-h=400&sig=a%2Fb+c~&&x'),
    shown(tab, '/a.jpg?sig=a%2Fb+c~&oic-w=100&oic-h=100&oic-fit=cover&&x#top'),
  ]);
  expect(sizes).toEqual(['red 200x133', 'red 600x400', 'red 150x100']);
  expect(asked).toEqual(['/a.jpg?sig=a%2Fb+c~&&x']);
});

test('sizes work in srcset, CSS and fetch', async ({ site, origin }) => {
  origin.serve('/a.jpg', PHOTO, FRESH);
  const tab = await openPlain(site);
  const srcset = '/a.jpg?oic-w=120 120w, /a.jpg?oic-w=900 900w';
  expect(await shown(tab, '/missing.jpg', { sizes: '120px', srcset })).toBe('red 120x80');

  // Generated content takes the size of its image.
  await tab.run(() => {
    document.body.innerHTML = `<style>p { float: left } p::before { content: url(/a.jpg?oic-w=90) }</style><p></p>`;
  });
  await eventually(() => tab.run(() => document.querySelector('p').offsetWidth)).toBe(90);

  const fetched = await tab.run(async () => {
    const response = await fetch('/a.jpg?oic-w=600');
    const blob = await response.blob();
    const length = Number(response.headers.get('content-length') ?? blob.size);
    return [blob.type, length === blob.size, (await createImageBitmap(blob)).width];
  });
  expect(fetched).toEqual(['image/jpeg', true, 600]);
  expect((await tab.fetched('/a.jpg')).hash).toBe(sha256(PHOTO));
  expect(origin.count('/a.jpg')).toBe(1);
});

test('offline, a stored size needs no decode, and a new one is made from the least that will do', async ({
  site,
  origin,
}) => {
  origin.serve('/a.jpg', PHOTO, FRESH);
  let tab = await openPlain(site);
  await shown(tab, '/a.jpg?oic-w=200');
  await eventually(() => tab.renditions()).toEqual(['200x133', '480x320']);

  await expectTrueTotals(await site.offline());
  tab = await openPlain(site);
  const decodes = await watchDecodes(tab);
  expect(await shown(tab, '/a.jpg?oic-w=200')).toBe('red 200x133');
  expect(await decodes.lengths()).toEqual([]);
  expect(await shown(tab, '/a.jpg?oic-w=300')).toBe('red 300x200');
  expect(await shown(tab, '/a.jpg?oic-w=1500')).toBe('red 1500x1000');
  const [fromStep, fromOriginal] = await decodes.lengths();
  expect(fromStep).toBeLessThan(PHOTO.length);
  expect(fromOriginal).toBe(PHOTO.length);
});

test('with no original stored, a size is made offline from the best rendition', async ({
  site,
  origin,
}) => {
  origin.serve('/a.jpg', PHOTO, FRESH);
  const prefetching = await site.open();
  const result = await prefetching.call('prefetch', ['/a.jpg?oic-w=200'], {
    store: { original: false },
  });
  expect(result.failed).toEqual([]);
  expect((await prefetching.disk()).bytes).toBeLessThan(PHOTO.length);

  await site.offline();
  const tab = await openPlain(site);
  expect(await shown(tab, '/a.jpg?oic-w=200')).toBe('red 200x133');
  expect(await shown(tab, '/a.jpg?oic-w=420')).toBe('red 420x280');
  expect(await shown(tab, '/a.jpg?oic-w=900')).toBe('red 480x320');
});

test('sized URLs use the renditions that load has stored', async ({ site, origin }) => {
  origin.serve('/a.jpg', PHOTO, FRESH);
  const tab = await site.open();
  await tab.load('/a.jpg', { width: 200, scale: 1 });
  await eventually(() => tab.renditions()).toEqual(['200x133', '480x320']);
  const decodes = await watchDecodes(tab);
  expect(await shown(tab, '/a.jpg?oic-w=200')).toBe('red 200x133');
  expect(await shown(tab, '/a.jpg?oic-w=480')).toBe('red 480x320');
  expect(await decodes.lengths()).toEqual([]);
  expect(origin.count('/a.jpg')).toBe(1);
});

test('load uses the renditions that sized URLs have stored', async ({ site, origin }) => {
  origin.serve('/a.jpg', PHOTO, FRESH);
  const tab = await site.open();
  await shown(tab, '/a.jpg?oic-w=200');
  await eventually(() => tab.renditions()).toEqual(['200x133', '480x320']);
  await tab.inWorker(`{
    self.read = [];
    const { get } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.get = function (key) {
      if (this.name === 'bodies') read.push(key.split(' ').at(-1));
      return get.call(this, key);
    };
    0;
  }`);
  for (const [width, size] of [
    [200, '200x133'],
    [300, '300x200'],
  ]) {
    expect(await tab.load('/a.jpg', { width, scale: 1 })).toEqual({
      from: 'disk',
      colour: 'red',
      size,
      natural: '2400x1600',
    });
  }
  expect(await tab.inWorker('read')).toEqual(['200x133', '480x320']);
});
