import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, RED, sha256, solid } from '../../support/pictures.js';

noRetries();

const as = (user) => ({ headers: { Authorization: `Bearer secret-of-${user}` } });
const avatar = ({ headers }) => solid(headers.authorization?.includes('ann') ? RED : BLUE);
const PRIVATE = { 'cache-control': 'private, max-age=3600' };

test('two tokens share no bytes, pixels or download, online or offline', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', avatar, PRIVATE);
  let tab = await site.open();
  const both = await tab.run(
    (url, a, b) => Promise.all([load(url, a), load(url, b)]),
    url,
    as('ann'),
    as('bob'),
  );
  expect(both).toMatchObject([{ colour: 'red' }, { colour: 'blue' }]);
  expect(origin.count('/me.png')).toBe(2);

  tab = await site.offline();
  expect((await tab.load(url, as('bob'))).colour).toBe('blue');
  expect((await tab.fetched(url, as('ann'))).hash).toBe(sha256(solid(RED)));
  expect((await tab.load(url, as('eve'))).code).toBe('network');
  expect(await tab.img(url)).toBe('broken');
});

test('equal headers share, whatever their order, case or tracing ids', async ({ site, origin }) => {
  const url = origin.serve('/me.png', avatar, PRIVATE);
  const tab = await site.open();
  await tab.load(url, { headers: { Authorization: 'ann', 'X-Team': '1', traceparent: 'one' } });
  const again = await tab.load(url, {
    headers: [
      ['x-team', '1'],
      ['traceparent', 'two'],
      ['AUTHORIZATION', 'ann'],
    ],
  });
  expect(again).toMatchObject({ colour: 'red', from: 'disk' });
  expect(origin.count('/me.png')).toBe(1);
});

test('storage holds no token, even one that the server echoes', async ({ site, origin }) => {
  const url = origin.serve('/me.png', (request) => ({
    body: avatar(request),
    headers: { ...PRIVATE, vary: 'Authorization', authorization: request.headers.authorization },
  }));
  const tab = await site.open();
  await tab.load(url, as('ann'));
  await tab.fetched(url, as('bob'));
  await eventually(async () => (await tab.dump()).entries.length).toBe(2);
  expect(JSON.stringify(await tab.dump())).not.toContain('secret-of');
});

test('Vary variants stand side by side, and are evicted together', async ({ site, origin }) => {
  const url = origin.serve(
    '/a.png',
    ({ headers }) => solid(headers.accept === 'image/x-red' ? RED : BLUE),
    { vary: 'Accept' },
  );
  const [red, blue] = ['image/x-red', 'image/x-blue'].map((accept) => ({
    headers: { accept },
    store: { memory: false },
  }));
  const tab = await site.open();
  for (const from of ['network', 'disk']) {
    expect(await tab.load(url, red)).toMatchObject({ from, colour: 'red' });
    expect(await tab.load(url, blue)).toMatchObject({ from, colour: 'blue' });
  }
  await tab.call('evict', url);
  expect(await expectTrueTotals(tab)).toEqual({ bytes: 0, entries: 0 });
});

test('offline, a variant may differ in Accept or a client hint, but never in an app header', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), { vary: 'Accept, Viewport-Width, X-Team' });
  const tab = await site.open();
  await tab.load(url, {
    headers: { accept: 'image/avif', 'viewport-width': '300', 'x-team': 'a' },
  });
  await origin.stop();
  const other = { accept: 'image/png', 'viewport-width': '900' };
  expect((await tab.load(url, { headers: { ...other, 'x-team': 'a' } })).colour).toBe('red');
  expect((await tab.load(url, { headers: { ...other, 'x-team': 'b' } })).code).toBe('network');
});

test('with key, two signatures make one download and sizes stay distinct', async ({
  site,
  origin,
}) => {
  site.worker(`{ key(url) { url.searchParams.delete('sig'); return url; } }`);
  origin.serve('/a.png', ({ query }) => solid(query.get('w') === '1' ? RED : BLUE), LASTING);
  const tab = await site.open();
  await tab.run(() => Promise.all([load('/a.png?w=1&sig=x'), img('/a.png?w=1&sig=y')]));
  expect(origin.count('/a.png')).toBe(1);
  expect((await tab.load('/a.png?w=2&sig=x')).colour).toBe('blue');

  expect(await tab.call('evict', '/a.png?w=1&sig=z')).toBe(true);
  expect(await tab.call('status', '/a.png?w=1&sig=x')).toMatchObject({
    stored: false,
    decoded: false,
  });
  expect(await tab.call('status', '/a.png?w=2&sig=x')).toMatchObject({
    stored: true,
    decoded: true,
  });
});

test('caches with different names share nothing', async ({ site, origin }) => {
  site.workerScript(
    `offlineImageCache.registerImageCache(); offlineImageCache.createImageCache({ name: 'other' });`,
  );
  const url = origin.serve('/a.png', solid(RED));
  const [tab, other] = [await site.open(), await site.open({ name: 'other' })];
  await tab.load(url);
  expect((await other.load(url)).from).toBe('network');
  await other.call('clear');
  expect(await tab.call('status', url)).toMatchObject({ stored: true, decoded: true });
});
