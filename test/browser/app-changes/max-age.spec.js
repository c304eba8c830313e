// The app's own lifetime, in place of the server's.
import { fetchWidth, setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';

noRetries();

const EXPRESS = { 'cache-control': 'public, max-age=0', etag: '"1"' };
const FOREVER = '{ maxAgeSeconds: Infinity }';

/** Settles when the image is on disk. */
async function store(tab, url) {
  const width = await view(tab, url);
  await eventually(() => tab.stored(url)).toBe(true);
  return width;
}

for (const directives of ['public, max-age=0', 'no-cache', 'max-age=0, must-revalidate', '']) {
  test(`with Infinity, an image with "${directives}" costs one request`, async ({
    site,
    origin,
  }) => {
    site.worker(FOREVER);
    const url = origin.serve('/a.png', wide(11), { 'cache-control': directives });
    const tab = await site.open();
    await store(tab, url);
    origin.serve('/a.png', wide(22));
    expect([await view(tab, url), await fetchWidth(tab, url)]).toEqual([11, 11]);
    for (const _ of [1, 2]) expect((await tab.load(url)).size).toBe('11x8');
    await tab.disk();
    expect(origin.count('/a.png')).toBe(1);
  });
}

test("with 0 the copy shows, and the server is asked behind it despite the server's lifetime", async ({
  site,
  origin,
}) => {
  site.worker({ maxAgeSeconds: 0 });
  const url = origin.serve('/a.png', wide(11), { ...LASTING, etag: '"1"' });
  const tab = await site.open();
  await store(tab, url);
  await view(tab, url);
  await eventually(() => origin.requests('/a.png').map(({ status }) => status)).toEqual([200, 304]);
  origin.serve('/a.png', wide(22), LASTING);
  expect(await view(tab, url)).toBe(11);
  await eventually(() => view(tab, url)).toBe(22);
});

test('a lifetime ends, and a confirmation begins a new one', async ({ site, origin }) => {
  site.worker({ maxAgeSeconds: 3600 });
  const url = origin.serve('/a.png', wide(11), EXPRESS);
  const tab = await site.open();
  await tab.bytes(url);
  await tab.inWorker('{ const { now } = Date; Date.now = () => now() + 3_601_000; 0 }');
  await tab.bytes(url);
  await eventually(async () => (await tab.dump()).entries[0][1].receivedAt).toBeGreaterThan(
    Date.now() + 3_000_000,
  );
  await tab.bytes(url);
  expect(origin.requests('/a.png').map(({ status }) => status)).toEqual([200, 304]);
});

test('a function decides by URL, sees no size, and breaks nothing if it fails', async ({
  site,
  origin,
}) => {
  site.worker(`{ maxAgeSeconds: ({ pathname, search }) =>
    search ? -1 : { '/p/kept.png': 60, '/p/bad.png': 'long' }[pathname] }`);
  origin.serve('/p/', wide(11), EXPRESS);
  const paths = ['/p/kept.png', '/p/other.png', '/p/bad.png'];
  const tab = await site.open();
  for (const path of paths) {
    await store(tab, path);
    expect(await view(tab, `${path}?oic-w=50`)).toBe(11);
  }
  expect(paths.map((path) => origin.count(path))).toEqual([1, 2, 2]);
  await eventually(async () => `${await tab.logs()}`).toMatch(/maxAgeSeconds failed/);
});

test('it covers redirected copies, and those that were stored earlier', async ({
  site,
  origin,
}) => {
  const location = origin.serve('/real.png', wide(11), EXPRESS);
  const urls = [origin.serve('/a.png', { status: 302, headers: { location } }), location];
  const tab = await site.open();
  for (const url of urls) await store(tab, url);
  await site.upgrade(tab, { maxAgeSeconds: 3600 });
  origin.log.length = 0;
  for (const url of urls) expect(await view(tab, url)).toBe(11);
  expect(origin.count('/a.png') + origin.count('/real.png')).toBe(0);
});

test("it overrides neither no-store nor an unknown user's personal image", async ({
  site,
  origin,
}) => {
  site.worker(FOREVER);
  const tab = await site.open();
  for (const [i, directives] of ['no-store', 'private, no-cache'].entries()) {
    const reply = ({ headers }) => wide(headers.cookie.includes('user=ann') ? 11 : 22);
    const url = origin.serve(`/${i}.png`, reply, { 'cache-control': directives });
    await setCookie(tab, 'ann');
    await tab.bytes(url);
    await setCookie(tab, 'bob');
    expect(await view(tab, url)).toBe(22);
  }
});

test('nor evict, invalidate or a reload', async ({ site, origin }) => {
  site.worker(FOREVER);
  const tab = await site.open();
  const words = [
    (url) => tab.call('evict', url),
    (url) => tab.call('invalidate', url),
    (url) => tab.bytes(url, { cache: 'reload' }),
    (url) => tab.fetched(url, { cache: 'no-cache' }),
  ];
  for (const [i, say] of words.entries()) {
    const url = origin.serve(`/${i}.png`, wide(11), EXPRESS);
    await store(tab, url);
    origin.serve(`/${i}.png`, wide(22), { ...EXPRESS, etag: '"2"' });
    await say(url);
    expect(await view(tab, url), `${say}`).toBe(22);
  }
});
