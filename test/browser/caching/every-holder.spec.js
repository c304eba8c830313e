// Each form of `evict` reaches each holder of a picture, under each of the picture's names.
import { view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

const FORMS = {
  'a URL': (folder) => ['evict', `${folder}a.png`],
  'a sized URL': (folder) => ['evict', `${folder}a.png?oic-w=3`],
  'a list': (folder) => ['evict', [`${folder}a.png`]],
  'a prefix': (folder) => ['evict', { prefix: folder }],
  clear: () => ['clear'],
};

const NAMES = {
  'its own': (folder) => `${folder}a.png`,
  'a sized one': (folder) => `${folder}a.png?oic-w=500`,
  'a signed one': (folder) => `${folder}a.png?signature=1`,
  "an optimiser's": (folder) => `/_next/image?url=${encodeURIComponent(folder)}a.png&w=64`,
  "one that only the worker's sourceOf knows": (folder) => `/thumbs${folder}a.png`,
};

const OPTIONS = `{
  key: (url) => url.href.replace(/\\?signature.*/, ''),
  sourceOf: ({ pathname }) => (pathname.startsWith('/thumbs') ? { source: pathname.slice(7) } : null),
}`;

/** Runs in the page. */
async function widthsOf(url) {
  const isFirefox = navigator.userAgent.includes('Firefox/');
  const image = await imageAt(isFirefox ? client.freshUrl(url) : url);
  return [Number.parseInt((await load(url)).size, 10), image.naturalWidth];
}

for (const [name, urlIn] of Object.entries(NAMES)) {
  test(`pixels, elements and downloads of another tab go, under ${name} name`, async ({
    site,
    origin,
  }) => {
    site.worker(OPTIONS);
    const [tab, other] = [await site.open(), await site.open()];
    for (const [i, [form, callFor]] of Object.entries(FORMS).entries()) {
      for (const isInFlight of [false, true]) {
        const folder = `/${i}-${isInFlight}/`;
        const url = urlIn(folder);
        const [path] = url.split('?');
        const old = solid(RED, { width: 11, bytes: 50_000 });
        const { finish } = origin.hold(path, old, { headers: LASTING });
        if (!isInFlight) finish();
        origin.log.length = 0;
        await tab.run((url) => {
          document.body.replaceChildren();
          window.element = mount(`<cached-image loading="eager" src="${url}"></cached-image>`);
          window.before = Promise.all([load(url), imageAt(url)]).then(() => {});
        }, url);
        await eventually(() => origin.count(path)).toBeGreaterThan(0);
        if (!isInFlight) await tab.run(() => Promise.all([before, reaches(element, 'loaded')]));

        origin.serve(path, wide(22), LASTING);
        await other.call(...callFor(folder));
        finish();
        await tab.run(() => before);
        const about = `${form}, ${isInFlight ? 'in flight' : 'held'}`;
        expect([...(await tab.run(widthsOf, url)), await view(tab, url)], about).toEqual([
          22, 22, 22,
        ]);
        await eventually(() => tab.run(() => element.naturalWidth)).toBe(22);
      }
    }
  });
}

test("the fallback option's picture goes when the network is back, whatever its max-age", async ({
  site,
  origin,
  engine,
}) => {
  const bytes = JSON.stringify([...wide(99)]);
  site.worker(`{ fallback: () => new Response(new Uint8Array(${bytes}), {
    headers: { 'content-type': 'image/png', 'cache-control': 'max-age=3600' },
  }) }`);
  const url = origin.serve('/a.png', wide(11), LASTING);
  const tab = await site.open();
  await origin.stop();
  await tab.keepShowing(url);
  const inThisDocument = () => tab.run(async (url) => (await imageAt(url)).naturalWidth, url);
  expect(await inThisDocument()).toBe(99);
  await origin.start();
  expect(await view(tab, url)).toBe(11);
  if (engine !== 'firefox') await eventually(inThisDocument).toBe(11);
});

test('so does another size that stood in, in load and in the element', async ({ site, origin }) => {
  origin.serve('/_next/image', ({ query }) => wide(Number(query.get('w'))), LASTING);
  const at = (width) => `/_next/image?url=%2Fa.png&w=${width}`;
  const tab = await site.open();
  await tab.load(at(64));
  await origin.stop();
  expect((await tab.load(at(1080))).natural).toBe('64x8');
  await tab.run(async (url) => {
    window.element = mount(`<cached-image src="${url}"></cached-image>`);
    await reaches(element, 'loaded');
  }, at(1080));
  await origin.start();
  expect((await tab.load(at(1080))).natural).toBe('1080x8');
  await tab.run(() => dispatchEvent(new Event('online')));
  await eventually(() => tab.run(() => element.naturalWidth)).toBe(1080);
});
