import { wide } from '../../support/control.js';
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
  await tab.call(
    'prefetch',
    urls.filter((url) => url.endsWith('plain.png')),
  );
  await eventually(() => tab.disk()).toMatchObject({ entries: 2, opaqueEntries: 2 });
  // The last has no caching header, so the browser's own cache has not kept it either.
  const offline = ['11 wide', '12 wide', 'broken'];
  expect(await widths(await site.offline())).toEqual([...offline, ...offline]);
});

test('an opaque copy serves only when the network fails, and never a CORS request @slow', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(11));
  let tab = await site.open();
  await tab.call('prefetch', [url]);
  const [before] = (await tab.dump()).opaque;

  cdn.serve('/a.png', wide(12));
  tab = await site.restart();
  expect(await tab.img(url)).toBe('12 wide');
  await tab.call('prefetch', [url]);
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

test('opaque copies have their own limit', async ({ site, origin }) => {
  site.worker({ maxOpaqueEntries: 2, maxEntries: 1 });
  const cdn = await site.addOrigin();
  const tab = await site.open();
  await tab.load(origin.serve('/own.png', wide(8)));
  for (const name of 'abcd') await tab.call('prefetch', [cdn.serve(`/${name}.png`, wide(8))]);
  await eventually(() => tab.disk()).toMatchObject({ entries: 1, opaqueEntries: 2, evictions: 2 });
  await eventually(async () => (await tab.dump()).opaque).toHaveLength(2);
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
