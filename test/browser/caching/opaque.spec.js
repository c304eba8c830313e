// Images from hosts without CORS are the browser's to keep, unless the app asks.
import { setCookie, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';

noRetries();

const range = (count, urlOf) => Array.from({ length: count }, (_, i) => urlOf(i));
const byCookie = ({ headers }) =>
  wide({ a: 11, b: 22 }[/\buser=(\w)/.exec(headers.cookie)?.[1]] ?? 33);

test("100 of them show offline from the browser's cache, in under 5 MB of quota @engines", async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  cdn.serve('/p/', wide(11), { 'cache-control': 'no-cache', etag: '"1"' });
  const urls = range(100, (i) => `${cdn.url}/p/${i}.png`);
  let tab = await site.open();
  await tab.call('setPartition', 'a');
  // Firefox counts all the ports of a host together, and so the sites of earlier tests.
  const usage = () => tab.run(async () => (await navigator.storage?.estimate?.())?.usage ?? 0);
  const before = await usage();
  await viewAll(tab, urls);
  expect(await tab.call('explain', urls[50])).toMatchObject({
    reason: 'opaque',
    message: expect.stringContaining('prefetch'),
  });
  await site.browser.untilInHttpCache(urls.at(-1));
  await cdn.stop();
  tab = await site.restart({}, { keepHttpCache: true });
  expect(await viewAll(tab, urls)).toEqual(urls.map(() => 11));
  expect((await tab.disk()).opaqueEntries).toBe(0);
  expect((await usage()) - before).toBeLessThan(5e6);
});

test('one that says no-store does not, and a lasting one is downloaded once for a user @engines', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const code = cdn.serve('/qr.png', wide(11), { 'cache-control': 'no-store' });
  const logo = cdn.serve('/logo.png', wide(12), { 'cache-control': 'max-age=3600, immutable' });
  const tab = await site.open();
  await tab.call('setPartition', 'a');
  for (const _ of [1, 2, 3]) await viewAll(tab, [code, logo]);
  expect([cdn.count('/qr.png'), cdn.count('/logo.png')]).toEqual([3, 1]);
  await cdn.stop();
  expect(await view(await site.restart({}, { keepHttpCache: true }), code)).toBe(0);
});

const BETWEEN = {
  'an eviction': ['a', (tab, url) => tab.call('evict', url)],
  'a clear': ['a', (tab) => tab.call('clear')],
  'a change of user': ['a', (tab) => tab.call('setPartition', 'b')],
  'a sign-out': ['a', (tab) => tab.call('setPartition', null)],
  "a visitor's sign-in": [null, (tab) => tab.call('setPartition', 'b')],
};

for (const [name, [user, change]] of Object.entries(BETWEEN)) {
  test(`after ${name}, the browser's copy shows neither offline nor online @engines`, async ({
    site,
  }) => {
    const cdn = await site.addOrigin();
    const url = cdn.serve('/me.png', byCookie, { 'cache-control': 'private, max-age=3600' });
    const tab = await site.open();
    await setCookie(tab, 'a');
    await tab.call('setPartition', user);
    expect(await view(tab, url)).toBe(11);
    await setCookie(tab, 'b');
    await change(tab, url);
    await cdn.stop();
    expect(await view(tab, url)).toBe(0);
    await cdn.start();
    expect(await view(tab, url)).toBe(22);
  });
}

test('the element shows one offline too', async ({ site }) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(11), { 'cache-control': 'no-cache', etag: '"1"' });
  const tab = await site.open();
  await view(tab, url);
  await cdn.stop();
  const show = async (url) => {
    const element = mount(`<cached-image src="${url}"></cached-image>`);
    await element.decode();
    return element.naturalWidth;
  };
  expect(await tab.run(show, url)).toBe(11);
});

const VARIES = { 'a hidden Vary: Cookie': { vary: 'Cookie' }, 'no Vary at all': {} };

for (const [name, vary] of Object.entries(VARIES)) {
  test(`a host with CORS and ${name} never gives its user a visitor's placeholder @engines`, async ({
    site,
  }) => {
    const cdn = await site.addOrigin();
    const headers = { 'access-control-allow-origin': '*', ...LASTING };
    cdn.serve('/tiles/', wide(44), headers);
    cdn.serve('/me/', byCookie, { ...headers, ...vary });
    const tiles = range(4, (i) => `${cdn.url}/tiles/${i}.png`);
    const urls = range(8, (i) => `${cdn.url}/me/${i}.png`);
    const tab = await site.open();
    await setCookie(tab, 'a');
    await viewAll(tab, tiles);
    await eventually(async () => (await tab.disk()).entries).toBe(4);
    const widths = [];
    for (const url of [...urls, ...urls]) widths.push(await view(tab, url));
    expect(new Set(widths)).toEqual(new Set([11]));
    expect(await viewAll(await site.offline(), [tiles[0], urls[0]])).toEqual([44, 0]);
  });
}

test('nor does it when the user signs in after browsing as a visitor', async ({ site }) => {
  const cdn = await site.addOrigin();
  cdn.serve('/me/', byCookie, { 'access-control-allow-origin': '*', ...LASTING, vary: 'Cookie' });
  const urls = range(6, (i) => `${cdn.url}/me/${i}.png`);
  const tab = await site.open();
  await setCookie(tab, '');
  await viewAll(tab, urls);
  await eventually(async () => (await tab.disk()).entries).toBe(6);
  await setCookie(tab, 'a');
  await tab.call('setPartition', 'a');
  expect(await viewAll(tab, urls)).toEqual(urls.map(() => 11));
});
