import { fetchWidth, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

const PATH = '/album/a.png';
const NAMES = [PATH, `${PATH}?oic-w=99`, `/_next/image?url=${encodeURIComponent(PATH)}&w=64`];

function serveAll(origin, width) {
  for (const path of [PATH, '/_next/image']) {
    origin.serve(path, wide(width), { ...LASTING, etag: `"${width}"` });
  }
}

const FORMS = {
  'a URL': PATH,
  'a sized URL': `${PATH}?oic-w=3`,
  'a list': [PATH, '/none.png'],
  'a prefix': { prefix: '/album/' },
};

for (const [form, images] of Object.entries(FORMS)) {
  test(`by ${form}, the old picture shows offline and the new one online, in every tab`, async ({
    site,
    origin,
  }) => {
    serveAll(origin, 11);
    const [tab, other] = [await site.open(), await site.open()];
    await tab.call('prefetch', NAMES, { pin: 'trip' });
    await other.keepShowing(PATH);
    await other.load(PATH);
    serveAll(origin, 22);
    expect(await tab.call('invalidate', images)).toBe(true);

    await origin.stop();
    expect(await viewAll(other, NAMES)).toEqual([11, 11, 11]);
    expect((await other.load(PATH)).size).toBe('11x8');
    await origin.start();
    expect(await viewAll(other, NAMES)).toEqual([22, 22, 22]);
    await eventually(async () => (await other.load(PATH)).size).toBe('22x8');
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);
    expect(await other.events('evict')).toEqual([]);
  });
}

for (const partition of [null, 'ann']) {
  test(`it outlasts a restart, and an unchanged image costs one 304, in partition ${partition}`, async ({
    site,
    origin,
  }) => {
    serveAll(origin, 11);
    let tab = await site.open();
    await tab.call('setPartition', partition);
    await tab.bytes(PATH);
    await tab.call('invalidate', { prefix: '/album/' });
    if (!partition) await site.browser.untilInHttpCache(origin.url + PATH);
    tab = await site.restart({}, { keepHttpCache: true });
    await tab.bytes(PATH);
    await view(tab, PATH);
    expect(origin.requests(PATH).map(({ status }) => status)).toEqual([200, 304]);
  });
}

test('it reaches an image that only the HTTP cache holds', async ({ site, origin }) => {
  serveAll(origin, 11);
  await view(await site.blank(), PATH);
  const tab = await site.open();
  serveAll(origin, 22);
  expect(await tab.call('invalidate', PATH)).toBe(false);
  expect((await tab.load(PATH)).size).toBe('22x8');
});

test('an element keeps its picture until the new one has come', async ({ site, origin }) => {
  serveAll(origin, 11);
  const tab = await site.open();
  await tab.run(async (url) => {
    window.element = mount(`<cached-image src="${url}"></cached-image>`);
    await reaches(element, 'loaded');
  }, PATH);
  const { finish } = origin.hold(PATH, wide(22), { share: 0 });
  await tab.call('invalidate', PATH);
  await eventually(() => origin.count(PATH)).toBe(2);
  expect(await tab.run(() => shown(element))).toBe('red');
  finish();
  await eventually(() => tab.run(() => element.naturalWidth)).toBe(22);
});

test("a list leaves other users' images alone, and a bad argument changes nothing", async ({
  site,
  origin,
}) => {
  serveAll(origin, 11);
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.bytes(PATH);
  for (const bad of [[PATH, 7], [PATH, 'data:,'], { prefix: '' }, { urls: [PATH] }, null, '']) {
    expect(await tab.call('invalidate', bad)).toMatchObject({ code: 'invalid' });
  }
  await tab.call('setPartition', 'bob');
  expect(await tab.call('invalidate', [PATH])).toBe(false);
  await tab.call('setPartition', 'ann');
  await tab.bytes(PATH);
  expect(origin.count(PATH)).toBe(1);
});

for (const [host, partition] of [
  ['our origin', null],
  ['our origin', 'ann'],
  ['another origin', 'ann'],
]) {
  test(`it is obeyed on ${host}, in partition ${partition}, although an older file gets a 304`, async ({
    site,
    origin,
  }) => {
    const server = host === 'our origin' ? origin : await site.addOrigin();
    const serve = (width, modified) =>
      server.serve(
        PATH,
        ({ headers }) =>
          Date.parse(headers['if-modified-since']) >= Date.parse(modified)
            ? { status: 304 }
            : solid(RED, { width, bytes: 500 }),
        { ...LASTING, 'last-modified': modified, 'access-control-allow-origin': '*' },
      );
    const url = serve(11, 'Mon, 01 Jan 2024 00:00:00 GMT');
    const tab = await site.open();
    await tab.call('setPartition', partition);
    await tab.call('prefetch', [url]);
    // Another origin is sent no date, and there the worker compares the dates by itself.
    serve(22, `Mon, 01 Jan ${server === origin ? 2018 : 2024} 00:00:00 GMT`);
    await tab.call('invalidate', url);
    expect(await view(tab, url, { crossOrigin: 'anonymous' })).toBe(22);
  });
}

test("it is obeyed by a user's fetch with force-cache", async ({ site, origin }) => {
  serveAll(origin, 11);
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.bytes(PATH);
  serveAll(origin, 22);
  await tab.call('invalidate', PATH);
  expect(await fetchWidth(tab, PATH, { cache: 'force-cache' })).toBe(22);
});
