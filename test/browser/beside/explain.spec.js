// `explain`, the worker's `debug` option and `Server-Timing`.
import { view, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { photo, RED, solid } from '../../support/pictures.js';
import { html } from '../../support/site.js';

const verdictOn = async (tab, url) => {
  const { offline, reason, message } = await tab.call('explain', url);
  expect(message).toMatch(/\w\.$/);
  return [offline, reason];
};

test('it gives each reason, asks no server, and is right about what shows offline', async ({
  site,
  origin,
}) => {
  site.worker(
    `{ maxImageBytes: 99_000, maxBytes: 60_000, match: ({ url }) => !url.pathname.startsWith('/not') }`,
  );
  const cdn = await site.addOrigin();
  const thumbnail = origin.serve('/thumbnail.jpg', await photo(RED));
  const cases = [
    ['stored', origin.serve('/a.png', wide(11))],
    ['stored', `${thumbnail}?oic-w=50`],
    ['opaque', cdn.serve('/a.png', wide(11))],
    ['not-matched', origin.serve('/not.png', wide(11), { 'cache-control': 'no-store' })],
    ['no-store', origin.serve('/b.png', wide(11), { 'cache-control': 'no-store' })],
    ['http', origin.serve('/c.png', { status: 403 })],
    ['not-an-image', origin.serve('/d.png', html('Sign in'))],
    ['too-large', origin.serve('/e.png', solid(RED, { bytes: 100_000 }))],
    ['quota', origin.serve('/f.png', solid(RED, { bytes: 70_000 }))],
  ];
  const tab = await site.open();
  await tab.call('prefetch', [`${thumbnail}?oic-w=50`], { pin: 'a', store: { original: false } });
  for (const [reason, url] of cases) {
    await view(tab, url);
    await eventually(async () => (await verdictOn(tab, url))[1]).toBe(reason);
  }
  cases.push(['no-original', thumbnail], ['not-seen', `${origin.url}/never.png`]);

  // The browser looks for a new worker when it likes.
  const asked = () => [...origin.log, ...cdn.log].filter(({ path }) => !path.endsWith('/sw.js'));
  const before = [asked().length, (await tab.disk()).hits];
  const verdicts = [];
  for (const [, url] of cases) verdicts.push(await verdictOn(tab, url));
  expect(verdicts.map(([, reason]) => reason)).toEqual(cases.map(([reason]) => reason));
  expect([asked().length, (await tab.disk()).hits]).toEqual(before);

  const offline = await site.offline();
  for (const [i, [, url]] of cases.entries()) {
    expect((await view(offline, url)) > 0, url).toBe(verdicts[i][0]);
  }
  // Neither a stopped worker nor the failure just now hides the reason.
  expect(await verdictOn(offline, '/b.png')).toEqual([false, 'no-store']);
  expect(await verdictOn(offline, '/never.png')).toEqual([false, 'network']);
});

test('a refusal belongs to its partition, goes with it, and ends when the image is stored', async ({
  site,
  origin,
}) => {
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  for (const path of ['/secret-a.png', '/b.png']) await view(tab, path);
  await tab.call('setPartition', 'bob');
  expect(await verdictOn(tab, '/secret-a.png')).toEqual([false, 'not-seen']);
  await tab.call('setPartition', 'ann');
  expect(await verdictOn(tab, '/secret-a.png')).toEqual([false, 'http']);
  expect(JSON.stringify(await tab.dump())).not.toContain('secret');

  await tab.bytes(origin.serve('/b.png', wide(11)));
  await tab.call('evict', '/b.png');
  expect(await verdictOn(tab, '/b.png')).toEqual([false, 'not-seen']);
  await tab.call('clear', { partition: 'ann' });
  expect(await verdictOn(tab, '/secret-a.png')).toEqual([false, 'not-seen']);
});

test('it says so if there is no worker, or one that does not control the page', async ({
  site,
}) => {
  const tab = await site.blank();
  await tab.start();
  expect(await verdictOn(tab, '/a.png')).toEqual([false, 'no-worker']);
  site.workerScript('offlineImageCache.createImageCache();');
  await tab.start({ serviceWorker: '/sw.js' });
  expect(await tab.call('explain', '/a.png')).toMatchObject({
    reason: 'no-worker',
    message: expect.stringMatching(/does not control/),
  });
});

test('debug logs one line for each image, and Server-Timing says who answered', async ({
  site,
  origin,
}) => {
  site.worker({ debug: true });
  const lasting = origin.serve('/100%s.png', wide(11), LASTING);
  const asking = origin.serve('/b.png', wide(11), { 'cache-control': 'no-cache', etag: '"1"' });
  const forbidden = origin.serve('/c.png', wide(11), { 'cache-control': 'no-store' });
  const tab = await site.open();
  const timings = [];
  const fetchOne = async (url) => {
    timings.push((await tab.fetched(url)).headers['server-timing']);
    await eventually(() => tab.logs()).toHaveLength(timings.length);
  };
  for (const url of [lasting, lasting, asking, asking, forbidden]) await fetchOne(url);
  await origin.stop();
  await fetchOne(asking);
  const ways = ['miss', 'hit', 'miss', 'revalidated', 'miss', 'fallback'];
  expect(timings).toEqual(ways.map((way) => `image-cache;desc=${way}`));
  expect((await tab.logs()).map((line) => /:\d+\/(.*?)(\. |$)/.exec(line)[1])).toEqual([
    '100%s.png miss, stored',
    '100%s.png hit, stored',
    'b.png miss, stored',
    'b.png revalidated, stored',
    'c.png miss, not stored (no-store)',
    'b.png fallback, stored',
  ]);

  const inTiming = async (url) => {
    await imageAt(url);
    const entry = await until(() =>
      performance.getEntriesByName(url).find((each) => each.initiatorType === 'img'),
    );
    return entry.serverTiming.map(({ name, description }) => `${name} ${description}`);
  };
  expect(await tab.run(inTiming, lasting)).toEqual(['image-cache hit']);
});
