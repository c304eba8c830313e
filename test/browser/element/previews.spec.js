import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, photo, RED, solid } from '../../support/pictures.js';
import { decodedWidth, show, showing, tag } from './markup.js';

const LARGE = 'width="900" height="600"';
const SRCSET = 'srcset="/small.png 100w, /large.png 900w"';
const look = (tab) => tab.run(() => [element.state, shown(element), fired.includes('load')]);

for (const tier of ['memory', 'disk']) {
  test(`a smaller candidate in ${tier} shows while the larger one loads`, async ({
    site,
    origin,
  }) => {
    const small = origin.serve('/small.png', solid(RED, { width: 100 }), LASTING);
    const { finish } = origin.hold('/large.png', solid(BLUE, { width: 900 }), { share: 0 });
    const tab = await site.open();
    if (tier === 'memory') {
      await tab.call('setLimits', { disk: { maxEntries: 0 } });
      await show(tab, tag(`src="${small}"`));
      await tab.run(() => element.remove());
    } else await tab.call('prefetch', [small]);

    await show(tab, tag(`${SRCSET} ${LARGE}`), 'loading');
    await eventually(() => look(tab)).toEqual(['loading', 'red', false]);
    finish();
    await eventually(() => look(tab)).toEqual(['loaded', 'blue', true]);
    expect([origin.count('/small.png'), (await tab.memory()).liveEntries]).toEqual([1, 1]);
  });
}

test('a stored thumbnail shows while its original downloads, and stays if that fails @full', async ({
  site,
  origin,
}) => {
  const bytes = await photo(RED);
  const url = origin.serve('/a.jpg', bytes, LASTING);
  let tab = await site.open();
  await tab.call('prefetch', [url], { width: 100, store: { original: false } });
  const { finish } = origin.hold('/a.jpg', bytes, { headers: LASTING });

  tab = await site.offline();
  await show(tab, tag(`src="/a.jpg" ${LARGE}`));
  expect([await showing(tab), await decodedWidth(tab)]).toEqual(['red', 240]);

  await origin.start();
  tab = await site.open();
  await show(tab, tag(`src="/a.jpg" ${LARGE}`), 'loading');
  await eventually(() => showing(tab)).toBe('red');
  expect(await tab.run(() => [pixelWidth(element), element.naturalWidth])).toEqual([240, 2400]);
  finish();
  await eventually(() => decodedWidth(tab)).toBe(900);
});

test("what may be another user's is no preview", async ({ site, origin }) => {
  const urls = [
    origin.serve('/public.png', solid(RED), LASTING),
    origin.serve('/mine.png', solid(RED), { ...LASTING, vary: 'Cookie' }),
    origin.serve('/unstated.png', solid(RED)),
  ];
  const tab = await site.open();
  await tab.call('prefetch', urls);
  const previews = () =>
    tab.run((urls) => Promise.all(urls.map(async (url) => !!(await client.preview(url)))), urls);
  expect(await previews()).toEqual([true, false, false]);
  await tab.call('setPartition', 'bob');
  expect(await previews()).toEqual([false, false, false]);
});
