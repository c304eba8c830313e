// A prefetch's downloads wait in the worker, where the page cannot hold them back.
import { eventually, expect, gate, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

const BODY = solid(RED, { bytes: 1000 });

/** Prefetches one at a time, behind a first image that waits for `finish`. */
async function stalledPrefetch(site, origin, urls) {
  const stall = gate();
  origin.serve('/p/', BODY, LASTING);
  origin.serve(urls[0], () => stall.promise.then(() => BODY), LASTING);
  const tab = await site.open({ concurrency: 1 });
  const result = tab.call('prefetch', urls);
  await eventually(() => loadsIn(tab)).toEqual({ active: 1, queued: urls.length - 1 });
  const finish = () => {
    stall.resolve();
    return result;
  };
  return { tab, finish };
}

/** Runs in the page. */
const untilSentBack = () =>
  new Promise((resolve) => {
    const isEmptyAnswer = (report) => 'result' in report && report.result === undefined;
    navigator.serviceWorker.addEventListener('message', ({ data }) => {
      if (data.items.some(isEmptyAnswer)) resolve();
    });
  });

const loadsIn = async (tab) => (await tab.call('stats')).loads;
const pathsSeenBy = (origin) => origin.requests('/p/').map(({ path }) => path);
const [A, B, C, D] = ['a', 'b', 'c', 'd'].map((name) => `/p/${name}.png`);

test('loads and a prefetch share one limit, and the loads go first', async ({ site, origin }) => {
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  const loading = tab.load(D);
  await eventually(() => loadsIn(tab)).toEqual({ active: 1, queued: 3 });
  expect((await finish()).stored).toEqual([A, B, C]);
  expect((await loading).colour).toBe('red');
  expect(pathsSeenBy(origin)).toEqual([A, D, B, C]);
  expect(await loadsIn(tab)).toEqual({ active: 0, queued: 0 });
});

test('an image that is stored while its prefetch waits is not downloaded again', async ({
  site,
  origin,
}) => {
  origin.serve(B, BODY, { 'cache-control': 'no-cache' });
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B]);
  await tab.img(B);
  await eventually(() => tab.stored(B)).toBe(true);
  expect((await finish()).stored).toEqual([A, B]);
  expect(origin.count(B)).toBe(1);
});

test('an image that another tab evicts while its prefetch waits is not stored', async ({
  site,
  origin,
}) => {
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  await (await site.open()).call('evict', B);
  expect(await finish()).toMatchObject({
    stored: [A, C],
    failed: [{ url: B, error: { code: 'not-cached' } }],
  });
  expect([await tab.stored(B), origin.count(B)]).toEqual([false, 0]);
});

test('that holds when the worker is stopped meanwhile', async ({ site, origin, needs }) => {
  needs('stopping');
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  await tab.call('evict', B);
  await site.stopWorker(tab);
  expect((await finish()).stored).toEqual([A, C]);
  expect(await tab.stored(B)).toBe(false);
});

test('and when it is evicted under another name, and then sent back @full', async ({
  site,
  origin,
}) => {
  site.worker(`{ key: (url) => url.origin + url.pathname }`);
  const { tab, finish } = await stalledPrefetch(site, origin, [A, `${B}?signature=1`, C]);
  await tab.call('evict', `${B}?signature=2`);
  await tab.run(untilSentBack);
  expect((await finish()).stored).toEqual([A, C]);
  expect(await tab.stored(B)).toBe(false);
});

test('a prefetch that reloads stored images keeps to the limit', async ({ site, origin }) => {
  origin.serve('/p/', BODY, LASTING);
  const tab = await site.open({ concurrency: 1 });
  await tab.call('prefetch', [A, B, C]);
  const stall = gate();
  origin.serve('/p/', () => stall.promise.then(() => BODY), LASTING);
  const result = tab.call('prefetch', [A, B, C], { cache: 'reload' });
  await eventually(() => loadsIn(tab)).toEqual({ active: 1, queued: 2 });
  stall.resolve();
  expect((await result).stored).toEqual([A, B, C]);
  expect(pathsSeenBy(origin)).toEqual([A, B, C, A, B, C]);
});

test('what a prefetch stored is reported truly after a sign-in or an eviction', async ({
  site,
  origin,
}) => {
  const stall = gate();
  origin.serve('/p/', BODY, LASTING);
  origin.serve(C, () => stall.promise.then(() => BODY), LASTING);
  const tab = await site.open();
  const result = tab.call('prefetch', [A, B, C]);
  await eventually(async () => [(await tab.disk()).entries, origin.count(C)]).toEqual([2, 1]);
  await tab.call('evict', B);
  await tab.call('setPartition', 'ann');
  stall.resolve();
  expect(await result).toMatchObject({
    stored: [A, C],
    failed: [{ url: B, error: { code: 'not-cached' } }],
  });
});

test('a prefetch that waits while another user signs in is stored for neither', async ({
  site,
  origin,
}) => {
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B]);
  await tab.call('setPartition', 'ann');
  expect((await finish()).failed.map(({ url }) => url)).toEqual([B]);
  expect([await tab.stored(B), origin.count(B)]).toEqual([false, 0]);
  await tab.call('setPartition', null);
  expect(await tab.stored(B)).toBe(false);
});

test('nor is one that began before the worker was there', async ({ site, origin }) => {
  const stall = gate();
  origin.serve('/p/', BODY, LASTING);
  origin.serve(A, () => stall.promise.then(() => BODY), LASTING);
  const tab = await site.blank();
  await tab.run(
    async (urls) => {
      start({ concurrency: 1 });
      // A load ends only once the client has found that there is no worker.
      await load('/p/first.png');
      window.result = call('prefetch', urls);
      await navigator.serviceWorker.register('/sw.js');
    },
    [A, B],
  );
  await eventually(() => origin.count(A)).toBe(1);
  await tab.call('setPartition', 'ann');
  stall.resolve();
  expect((await tab.run(() => window.result)).stored).not.toContain(B);
  expect(await tab.stored(B)).toBe(false);
});

test('a prefetch that the worker sends back after a long wait keeps its order @full', async ({
  site,
  origin,
}) => {
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  await tab.run(untilSentBack);
  const later = tab.call('prefetch', [D]);
  await eventually(() => loadsIn(tab)).toEqual({ active: 1, queued: 3 });
  expect((await finish()).stored).toEqual([A, B, C]);
  expect((await later).stored).toEqual([D]);
  expect(pathsSeenBy(origin)).toEqual([A, B, C, D]);
});

test('loads and a prefetch that wait for one image make one download', async ({ site, origin }) => {
  origin.serve(B, BODY, { 'cache-control': 'no-cache' });
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  const loading = tab.run((url) => {
    const { postMessage } = ServiceWorker.prototype;
    window.sent = 0;
    ServiceWorker.prototype.postMessage = function (message, ports) {
      window.sent += message.items.filter(({ args }) => args.want === 'bytes').length;
      postMessage.call(this, message, ports);
    };
    return Promise.all([load(url), load(url, { width: 4 })]);
  }, B);
  await tab.run(() => until(() => window.sent === 2));
  await loadsIn(tab);
  expect((await finish()).stored).toEqual([A, B, C]);
  expect(await loading).toMatchObject([{ colour: 'red' }, { colour: 'red' }]);
  expect(pathsSeenBy(origin)).toEqual([A, B, C]);
});
