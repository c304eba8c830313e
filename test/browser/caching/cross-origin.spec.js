import { view, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';

const CORS = { 'access-control-allow-origin': '*' };

test('an image shows with CORS, without it and behind a cookie, online and offline', async ({
  site,
}) => {
  const [listed, unlisted] = [await site.addOrigin(), await site.addOrigin()];
  site.worker({ corsOrigins: [listed.url] });
  const urls = [listed, unlisted].flatMap((cdn) => [
    cdn.serve('/cors.png', wide(11), CORS),
    cdn.serve('/plain.png', wide(12)),
    cdn.serve(
      '/cookie.png',
      ({ headers }) => (headers.cookie?.includes('pass=1') ? wide(13) : { status: 403 }),
      CORS,
    ),
  ]);
  const widths = (tab) => Promise.all(urls.map((url) => tab.img(url)));
  const bare = await site.blank();
  await bare.run(() => Reflect.set(document, 'cookie', 'pass=1'));
  const expected = await widths(bare);
  expect(expected.slice(0, 3)).toEqual(['11 wide', '12 wide', '13 wide']);

  await (await site.open()).disk();
  const tab = await site.restart();
  await tab.run(() => Reflect.set(document, 'cookie', 'pass=1'));
  expect(await widths(tab)).toEqual(expected);
  await eventually(() => tab.disk()).toMatchObject({ entries: 1, opaqueEntries: 5 });
  expect(await widths(await site.offline())).toEqual(expected);
});

test('an opaque copy serves only when the network fails, and never a CORS request @slow', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(11));
  let tab = await site.open();
  await tab.img(url);
  await eventually(async () => (await tab.disk()).opaqueEntries).toBe(1);
  const [before] = (await tab.dump()).opaque;

  cdn.serve('/a.png', wide(12));
  tab = await site.restart();
  expect(await tab.img(url)).toBe('12 wide');
  await eventually(async () => (await tab.dump()).opaque).toEqual([
    expect.not.arrayContaining([before[0]]),
  ]);

  tab = await site.offline();
  expect(await tab.img(url, { crossOrigin: 'anonymous' })).toBe('broken');
  expect((await tab.load(url)).code).toBe('cors');
  expect(await tab.img(url)).toBe('12 wide');
  expect(await tab.call('evict', url)).toBe(true);
  expect((await tab.dump()).opaque).toEqual([]);
});

test('opaque copies have their own limit, and the first logs one hint', async ({
  site,
  origin,
}) => {
  site.worker({ maxOpaqueEntries: 2, maxEntries: 1 });
  const cdn = await site.addOrigin();
  const tab = await site.open();
  await tab.load(origin.serve('/own.png', wide(8)));
  for (const name of 'abcd') await tab.img(cdn.serve(`/${name}.png`, wide(8)));
  await eventually(() => tab.disk()).toMatchObject({ entries: 1, opaqueEntries: 2, evictions: 2 });
  await eventually(async () => (await tab.dump()).opaque).toHaveLength(2);
  expect(await tab.logs()).toEqual([expect.stringContaining('corsOrigins')]);
});

test('the client tells a host without CORS from a host that is down', async ({ site }) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(8));
  const tab = await site.open();
  expect(await tab.load(url)).toMatchObject({
    code: 'cors',
    message: expect.stringContaining('Access-Control-Allow-Origin'),
  });
  await cdn.stop();
  expect((await tab.load(url)).code).toBe('network');
});

test('with corsOrigins, <img> and the client share one measured copy', async ({ site }) => {
  const cdn = await site.addOrigin();
  site.worker({ corsOrigins: [cdn.url] });
  const url = cdn.serve('/a.png', wide(8), { ...CORS, ...LASTING });
  const tab = await site.open();
  await tab.img(url);
  expect((await tab.load(url)).colour).toBe('red');
  expect(cdn.log).toHaveLength(1);
  expect(await tab.disk()).toMatchObject({ bytes: wide(8).length, opaqueEntries: 0 });
});

test('an opaque picture that has arrived is stored, although its page goes before the disk is ready', async ({
  site,
}) => {
  const url = (await site.addOrigin()).serve('/a.png', wide(11));
  const tab = await site.open();
  // Cache Storage opens just after the worker has found a page gone.
  await tab.inWorker(`{
    const [get, open] = [clients.get.bind(clients), caches.open.bind(caches)];
    const gone = new Promise((resolve) => {
      clients.get = async (id) => (await get(id)) ?? void setTimeout(resolve);
    });
    caches.open = (name) => gone.then(() => open(name));
    0 }`);
  expect(await view(tab, url)).toBe(11);
  await eventually(() => tab.disk()).toMatchObject({ opaqueEntries: 1 });
});
