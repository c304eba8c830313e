// A prefetch's downloads wait in the worker, where the page cannot hold them back.
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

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
  expect(await tab.stored(B)).toBe(false);
});

test('a prefetch that waits while another user signs in is stored for neither', async ({
  site,
  origin,
}) => {
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B]);
  await tab.call('setPartition', 'ann');
  expect((await finish()).failed.map(({ url }) => url)).toContain(B);
  expect(await tab.stored(B)).toBe(false);
  await tab.call('setPartition', null);
  expect(await tab.stored(B)).toBe(false);
});

test('a prefetch that the worker sends back after a long wait keeps its order', async ({
  site,
  origin,
}) => {
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  const later = tab.run(async (url) => {
    const sentBack = new Promise((resolve) => {
      const isEmptyAnswer = (report) => 'result' in report && report.result === undefined;
      navigator.serviceWorker.addEventListener('message', ({ data }) => {
        if (data.items.some(isEmptyAnswer)) resolve();
      });
    });
    await sentBack;
    return call('prefetch', [url]);
  }, D);
  await expect.poll(() => loadsIn(tab), { timeout: 25_000 }).toEqual({ active: 1, queued: 3 });
  expect((await finish()).stored).toEqual([A, B, C]);
  expect((await later).stored).toEqual([D]);
  expect(pathsSeenBy(origin)).toEqual([A, B, C, D]);
});

test('loads and a prefetch that wait for one image make one download', async ({ site, origin }) => {
  origin.serve(B, BODY, { 'cache-control': 'no-cache' });
  const { tab, finish } = await stalledPrefetch(site, origin, [A, B, C]);
  const loading = tab.run((url) => {
    const { postMessage } = ServiceWorker.prototype;
    window.ticketsSent = 0;
    ServiceWorker.prototype.postMessage = function (message, ports) {
      window.ticketsSent += message.items.filter(
        ({ args }) => args.want === 'bytes' && args.ticket,
      ).length;
      postMessage.call(this, message, ports);
    };
    return Promise.all([load(url), load(url, { width: 4 })]);
  }, B);
  await tab.run(() => until(() => window.ticketsSent === 2));
  await loadsIn(tab);
  expect((await finish()).stored).toEqual([A, B, C]);
  expect(await loading).toMatchObject([{ colour: 'red' }, { colour: 'red' }]);
  expect(pathsSeenBy(origin)).toEqual([A, B, C]);
});
