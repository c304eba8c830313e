// What the browser may reuse from its own memory, and how that is revoked.
import { setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { html, PAGE } from '../../support/site.js';

noRetries();

const answered = async (tab) => {
  const { hits, misses } = await tab.disk();
  return hits + misses;
};

/** Whether a later document gets an image without the worker. */
async function isReused(tab, url) {
  await tab.keepShowing(url);
  const before = await answered(tab);
  await view(tab, url);
  return (await answered(tab)) === before;
}

test('a fresh public image is reused without the worker, except in Firefox @engines', async ({
  site,
  origin,
  engine,
}) => {
  const tab = await site.open();
  const downloaded = origin.serve('/a.png', wide(11), LASTING);
  const stored = origin.serve('/b.png', wide(11), LASTING);
  await tab.call('prefetch', [stored]);
  // In WebKit the worker's own download mostly takes the picture's place in memory, but not always.
  if (engine !== 'webkit') expect(await isReused(tab, downloaded)).toBe(engine === 'chromium');
  expect(await isReused(tab, stored)).toBe(engine !== 'firefox');
});

test("a user's image is never reused", async ({ site, origin }) => {
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  expect(await isReused(tab, origin.serve('/a.png', wide(11), LASTING))).toBe(false);
});

test("nor is a user's image that is too large to store", async ({ site, origin }) => {
  site.worker({ maxImageBytes: 20 });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  expect(await isReused(tab, origin.serve('/a.png', wide(11), LASTING))).toBe(false);
});

test('nor is one that must not be stored, at any size', async ({ site, origin }) => {
  origin.serve('/a.png', wide(11), { 'cache-control': 'no-store, max-age=600' });
  expect(await isReused(await site.open(), '/a.png?oic-w=4')).toBe(false);
});

const CHANGES = {
  evict: (tab, url) => tab.call('evict', url),
  'evict of a list': (tab, url) => tab.call('evict', [url]),
  'evict of a prefix': (tab) => tab.call('evict', { prefix: '/p/' }),
  clear: (tab) => tab.call('clear'),
  'a sign-in': (tab) => tab.call('setPartition', 'ann'),
  'an update': async (tab, url) => {
    await tab.bytes(url, { cache: 'reload' });
    await eventually(() => tab.events('update')).toHaveLength(1);
  },
};

test('every change revokes what other documents may reuse', async ({ site, origin }) => {
  for (const [i, [name, change]] of Object.entries(CHANGES).entries()) {
    const tab = await site.open();
    await tab.call('setPartition', null);
    const url = origin.serve(`/p/${i}.png`, wide(11), LASTING);
    // Or it would count as cleared, and not be reused.
    await tab.bytes(url);
    for (const each of [url, `${url}?oic-w=500`]) await tab.keepShowing(each);
    origin.serve(`/p/${i}.png`, wide(22), LASTING);
    await change(tab, url);
    expect([await view(tab, url), await view(tab, `${url}?oic-w=500`)], name).toEqual([22, 22]);
  }
});

test('a grant is revoked although the worker was stopped in between', async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  const tab = await site.open();
  const url = origin.serve('/a.png', ({ headers }) => wide(headers.cookie ? 22 : 11), LASTING);
  expect(await isReused(tab, url)).toBe(true);
  await site.stopWorker(tab);
  await setCookie(tab, 'ann');
  await tab.call('setPartition', 'ann');
  expect(await view(tab, url)).toBe(22);
  await tab.page.context().clearCookies();
});

test('a tab that had no client at the time catches up when it gets one', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', wide(11), LASTING);
  origin.serve('/page', html(`${PAGE}<img src="/a.png">`));
  const other = await site.open();
  const tab = await site.blank('/page');
  await tab.keepShowing(url);
  origin.serve('/a.png', wide(22), LASTING);
  await other.call('evict', url);

  await tab.page.goto(`${origin.url}/page?next`);
  await tab.start({ serviceWorker: '/sw.js' });
  await eventually(() => tab.run(() => document.images[0].naturalWidth)).toBe(22);
});

test("the next user's <img> does not join a load that the last one began", async ({
  site,
  origin,
}) => {
  const { url, finish } = origin.hold('/me.png', wide(11), { share: 0 });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.run((src) => !Object.assign(document.body.appendChild(new Image()), { src }), url);
  await eventually(() => origin.count('/me.png')).toBe(1);
  // Before the sign-in, which has the unfinished `<img>` ask again at once.
  origin.serve('/me.png', wide(22));
  await tab.call('setPartition', 'bob');
  const shown = tab.run(async (url) => (await imageAt(client.freshUrl(url))).naturalWidth, url);
  expect(await shown).toBe(22);
  finish();
});
