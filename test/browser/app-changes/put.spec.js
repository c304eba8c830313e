import { fetchWidth, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

const PATH = '/uploads/7.png';
const MEMBER = `/_next/image?url=${encodeURIComponent(PATH)}&w=64`;
const NAMES = [PATH, `${PATH}?oic-w=20`, MEMBER];

test('it shows at once, at any size, in every tab and after a restart, with no request', async ({
  site,
  origin,
}) => {
  const [tab, other] = [await site.open(), await site.open()];
  expect(await tab.put(PATH, 40, { pin: 'outbox' })).toBeUndefined();
  expect(await viewAll(other, NAMES)).toEqual([40, 20, 40]);
  expect([await fetchWidth(other, PATH), (await other.load(PATH)).size]).toEqual([40, '40x8']);
  expect(await fetchWidth(other, PATH, { credentials: 'omit' })).toBe(40);
  expect((await other.call('prefetch', [PATH])).stored).toEqual([PATH]);

  const later = await site.restart();
  expect(await viewAll(later, NAMES)).toEqual([40, 20, 40]);
  expect(await later.call('pins')).toMatchObject([{ name: 'outbox', entries: 1 }]);
  expect(origin.count('/uploads/') + origin.count('/_next/image')).toBe(0);
});

test('it replaces every size of the old image, keeps its pins and fires update', async ({
  site,
  origin,
}) => {
  origin.serve(PATH, solid(RED, { width: 11, bytes: 9000 }), LASTING);
  origin.serve('/_next/image', wide(12), LASTING);
  const [tab, other] = [await site.open(), await site.open()];
  await tab.call('prefetch', [`${PATH}?oic-w=5`], { pin: 'album', store: { original: false } });
  await other.run(async (url) => {
    window.element = mount(`<cached-image src="${url}"></cached-image>`);
    await reaches(element, 'loaded');
  }, MEMBER);
  await other.keepShowing(MEMBER);

  await tab.put(`${PATH}?oic-w=3`, 40);
  expect(await other.events('update')).toContainEqual({ type: 'update', url: origin.url + PATH });
  expect(await viewAll(other, NAMES)).toEqual([40, 20, 40]);
  await eventually(() => other.run(() => element.naturalWidth)).toBe(40);
  expect(await tab.call('pins')).toMatchObject([{ name: 'album', entries: 1 }]);
  // The app may still have to upload it, so a pin of thumbnails does not take the original away.
  await tab.call('prefetch', [`${PATH}?oic-w=5`], { pin: 'album', store: { original: false } });
  expect(await view(tab, PATH)).toBe(40);
  expect((await expectTrueTotals(tab)).entries).toBe(1);
});

test('it overtakes a download', async ({ site, origin }) => {
  const { finish } = origin.hold(PATH, solid(RED, { bytes: 50_000 }), { headers: LASTING });
  const tab = await site.open();
  const loading = tab.load(PATH);
  await eventually(() => tab.events('progress')).not.toEqual([]);
  await tab.put(PATH, 40);
  expect(await view(tab, PATH)).toBe(40);
  finish();
  await loading;
  expect([(await tab.load(PATH)).size, await view(tab, PATH)]).toEqual(['40x8', 40]);
});

test('a 404 removes nothing during the upload, whatever else is sent to that URL', async ({
  site,
  origin,
}) => {
  const tab = await site.open();
  await tab.put(PATH, 40);
  await tab.fetched(PATH, { method: 'PUT', body: 'bytes' });
  expect(await view(tab, PATH)).toBe(40);
  expect(origin.count(PATH)).toBe(0);
});

const CALLS = {
  invalidate: (tab) => tab.call('invalidate', PATH),
  evict: (tab) => tab.call('evict', PATH),
  'a reload': (tab) => tab.bytes(PATH, { cache: 'reload' }),
};

for (const [name, call] of Object.entries(CALLS)) {
  test(`after ${name}, the server answers again`, async ({ site, origin }) => {
    origin.serve(PATH, wide(11), LASTING);
    origin.serve('/_next/image', wide(12), LASTING);
    const tab = await site.open();
    await viewAll(tab, [PATH, MEMBER]);
    await tab.put(PATH, 40);
    origin.serve(PATH, wide(22), LASTING);
    origin.serve('/_next/image', wide(23), LASTING);
    await call(tab);
    expect(await viewAll(tab, [PATH, MEMBER])).toEqual([22, 23]);
  });
}

test('it is for the current user and its headers alone, on any host', async ({ site }) => {
  const cdn = await site.addOrigin();
  const url = cdn.url + PATH;
  const token = { headers: { authorization: 'one' } };
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.put(url, 40);
  await tab.put(PATH, 50, token);
  expect([await view(tab, url), (await tab.load(url)).size]).toEqual([40, '40x8']);
  expect([await view(tab, PATH), (await tab.load(PATH, token)).size]).toEqual([0, '50x8']);
  await tab.call('setPartition', 'bob');
  expect(await view(tab, url)).toBe(0);
  await tab.call('setPartition', 'ann');
  expect(await view(tab, url)).toBe(40);
});

test('calls that nobody awaits take effect in the order in which they were made', async ({
  site,
}) => {
  const tab = await site.open();
  const calls = (bytes) => {
    const data = new Uint8Array(bytes);
    const all = [
      client.put('/a.png', data),
      client.evict('/a.png'),
      client.evict('/b.png'),
      client.put('/b.png', data.buffer),
      client.setPartition('ann'),
      client.put('/c.png', data),
    ];
    data.fill(0);
    return Promise.all(all).then(() => {});
  };
  await tab.run(calls, [...wide(11)]);
  const paths = ['/a.png', '/b.png', '/c.png'];
  expect(await viewAll(tab, paths)).toEqual([0, 0, 11]);
  await tab.call('setPartition', null);
  expect(await viewAll(tab, paths)).toEqual([0, 11, 0]);
});

test('a refusal and a bad argument leave the old copy as it was @engines', async ({
  site,
  origin,
  engine,
}) => {
  site.worker({ maxImageBytes: 3e6, maxBytes: 2e6 });
  origin.serve(PATH, wide(11), LASTING);
  const tab = await site.blank();
  const quota = { origin: origin.url, quotaSize: 1e6 };
  if (engine === 'chromium') await site.devtools(tab, 'Storage.overrideQuotaForOrigin', quota);
  await tab.start({ serviceWorker: '/sw.js' });
  await tab.untilControlled();
  await tab.bytes(PATH);
  const attempts = async (url, png) => {
    const noise = () => crypto.getRandomValues(new Uint8Array(50_000));
    const padded = (length) => new Blob([new Uint8Array(png), ...Array.from({ length }, noise)]);
    const codeOf = (...args) => client.put(...args).catch(({ code }) => code);
    return Promise.all([
      codeOf(url, new Blob(['<html>'])),
      codeOf(url, new Uint8Array(png).slice(0, 45)),
      codeOf(url, padded(70)),
      codeOf(url, padded(50)),
      navigator.userAgent.includes('Chrome/') ? codeOf(url, padded(30)) : 'quota',
      codeOf(url, 'text'),
      codeOf(url, padded(0), { pin: '' }),
      codeOf('data:,', padded(0)),
    ]);
  };
  expect(await tab.run(attempts, PATH, [...wide(22)])).toEqual([
    ...['not-an-image', 'not-an-image', 'too-large', 'quota', 'quota'],
    ...['invalid', 'invalid', 'invalid'],
  ]);
  expect(await tab.events('update')).toEqual([]);
  await origin.stop();
  expect(await view(tab, PATH)).toBe(11);
});

test('with no worker, put and invalidate say that they need one', async ({ site }) => {
  const tab = await site.blank();
  await tab.start();
  for (const error of [await tab.put(PATH, 40), await tab.call('invalidate', PATH)]) {
    expect(error).toMatchObject({
      code: 'invalid',
      message: expect.stringMatching(/needs the service worker/),
    });
  }
});

test("it overtakes the download of a server's size of it", async ({ site, origin }) => {
  const { finish } = origin.hold('/_next/image', solid(RED, { bytes: 50_000 }), {
    headers: LASTING,
  });
  const tab = await site.open();
  const loading = tab.bytes(MEMBER);
  await eventually(() => tab.events('progress')).not.toEqual([]);
  await tab.put(PATH, 40);
  finish();
  await loading;
  expect((await tab.disk()).entries).toBe(1);
  expect(await view(tab, MEMBER)).toBe(40);
});

test('a download that slow storage let through does not replace it @slow', async ({
  site,
  origin,
}) => {
  origin.serve(PATH, wide(11), LASTING);
  const tab = await site.open();
  await tab.put(PATH, 40);
  await tab.hangStorage();
  expect(await view(tab, PATH)).toBe(11);
  await tab.run(() => void Object.assign(window, { letGo: true }));
  await tab.disk();
  expect(await view(await site.offline(), PATH)).toBe(40);
});
