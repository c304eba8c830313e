import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';

const BODY = solid(RED, { bytes: 40_000 });
const order = (origin) => origin.requests('/q/').map(({ path }) => path.slice(3));
const loads = async (tab) => (await tab.call('stats')).loads;

/** A client with one download slot, which is taken. */
async function blocked(site) {
  site.origin.serve('/q/', BODY);
  const { url, finish } = site.origin.hold('/blocker.png', BODY);
  const tab = await site.open({ concurrency: 1 });
  await tab.run((url) => void load(url), url);
  await eventually(() => site.origin.count('/blocker.png')).toBe(1);
  return { tab, finish };
}

test('at most concurrency downloads run at once', async ({ site, origin }) => {
  const open = gate();
  origin.serve('/q/', () => open.promise);
  const tab = await site.open({ concurrency: 3 });
  const all = Promise.all([...'abcdefgh'].map((name) => tab.load(`/q/${name}`)));
  await eventually(() => loads(tab)).toEqual({ active: 3, queued: 5 });
  await eventually(() => origin.count('/q/')).toBe(3);
  open.resolve(BODY);
  await all;
  expect(await loads(tab)).toEqual({ active: 0, queued: 0 });
  expect(origin.count('/q/')).toBe(8);
});

test("downloads go by priority, and shared work by its most urgent subscriber's", async ({
  site,
  origin,
}) => {
  const { tab, finish } = await blocked(site);
  const all = tab.run(() =>
    Promise.all([
      load('/q/low', { priority: 'low' }),
      load('/q/shared', { priority: 'low' }),
      load('/q/first'),
      load('/q/second'),
      load('/q/high', { priority: 'high' }),
      load('/q/shared', { priority: 'high', width: 4 }),
    ]),
  );
  await eventually(() => loads(tab)).toEqual({ active: 1, queued: 5 });
  finish();
  await all;
  expect(order(origin)).toEqual(['shared', 'high', 'first', 'second', 'low']);
});

test('disk and memory hits never wait behind downloads', async ({ site, origin }) => {
  const url = origin.serve('/a.png', BODY);
  await (await site.open()).bytes(url);
  const { tab } = await blocked(site);
  expect([(await tab.load(url)).from, (await tab.load(url)).from]).toEqual(['disk', 'memory']);
});

test('an aborted load leaves the queue without a request', async ({ site, origin }) => {
  const { tab, finish } = await blocked(site);
  const reason = await tab.run(async () => {
    const controller = new AbortController();
    const loading = client.load('/q/aborted', { signal: controller.signal });
    await until(async () => (await client.stats()).loads.queued === 1);
    controller.abort('enough');
    return loading.catch((reason) => reason);
  });
  expect(reason).toBe('enough');
  finish();
  await tab.load('/q/next');
  expect(order(origin)).toEqual(['next']);
});

test('every failed load reaches the error event once, with no header value', async ({
  site,
  origin,
}) => {
  const [own, plain] = ['/own.png', '/plain.png'].map((path) =>
    origin.serve(path, { status: 503 }),
  );
  const tab = await site.open({ retries: 1 });
  await tab.load(own, { headers: { authorization: 'secret' } });
  await tab.img(plain);
  const errors = async () => (await tab.events('error')).filter(({ url }) => url.endsWith('.png'));
  await eventually(errors).toMatchObject(
    [own, plain].map((url) => ({ code: 'http', status: 503, url })),
  );
  expect(JSON.stringify(await errors())).not.toContain('secret');
});
