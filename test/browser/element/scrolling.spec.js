import { eventually, expect, test } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';
import { show, tag } from './markup.js';

const TILE = solid(RED, { width: 200, height: 200 });

/** Runs in the page. A grid of tiles in the page's own scroller, or in one within a shadow root. */
function grid(count, nested) {
  const tiles = Array.from(
    { length: count },
    (_, i) => `<cached-image src="/p/${i}" width="200" height="200"></cached-image>`,
  );
  const holder = mount(tiles.join('')).parentNode;
  window.tiles = [...holder.children];
  window.scroller = document.scrollingElement;
  if (nested) {
    holder.attachShadow({ mode: 'open' }).innerHTML =
      '<div style="height: 600px; overflow: auto"><slot></slot></div>';
    window.scroller = holder.shadowRoot.firstChild;
  }
  window.fling = async (to, eachFrame) => {
    const from = scroller.scrollTop;
    for (let step = 1; step <= 60; step++) {
      scroller.scrollTop = from + ((to - from) * step) / 60;
      await frame();
      eachFrame?.(step);
    }
  };
  window.idle = () => until(() => !document.querySelector('[state=loading]'));
  return reaches(window.tiles[0], 'loading').then(() => {});
}

for (const nested of [false, true]) {
  test(`a fling across 2,000 images${nested ? ' in a nested scroller' : ''} requests under 5% of them`, async ({
    site,
    origin,
  }) => {
    origin.serve('/p/', TILE);
    const tab = await site.open();
    await tab.run(grid, 2000, nested);
    await tab.run(async () => {
      await fling(scroller.scrollHeight);
      await reaches(tiles.at(-1), 'loaded');
      await idle();
    });
    expect(origin.count('/p/')).toBeLessThan(100);
  });
}

test('memory stays flat over repeated passes @full', async ({ site, origin }) => {
  test.setTimeout(180_000);
  origin.serve('/p/', TILE);
  const tab = await site.open({ maxBytes: 2_000_000 });
  await tab.run(grid, 200, false);
  const passes = await tab.run(async () => {
    const passes = [];
    while (passes.length < 3) {
      for (const tile of tiles.filter((_, i) => i % 20 === 0)) {
        tile.scrollIntoView();
        await reaches(tile, 'loaded');
      }
      await until(() => tiles[150].state === 'idle' && tiles[195].state === 'loaded').then(idle);
      const { bytes, liveBytes } = await memory();
      passes.push({ bytes, liveBytes, pictures: tiles.filter(pictureIn).length });
    }
    return passes;
  });
  for (const { bytes, liveBytes, pictures } of passes) {
    expect(bytes).toBeLessThanOrEqual(2_000_000);
    expect(liveBytes).toBe(pictures * 160_000);
    expect(pictures).toBeLessThan(40);
  }
});

test('during a fling, what is in memory shows and nothing starts for an element removed meanwhile', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', TILE);
  const tab = await site.open();
  await show(tab, tag('src="/p/399" width="200" height="200"'));
  await tab.run(() => element.remove());
  await tab.run(grid, 400, false);
  const states = await tab.run(async () => {
    await fling(scroller.scrollHeight - innerHeight);
    // Shaking keeps it fast, with the end in sight.
    for (let i = 0; i < 10 || tiles[399].state !== 'loaded'; i++) {
      scroller.scrollTop += i % 2 ? 600 : -600;
      await frame();
    }
    const states = [tiles[399].from, tiles[398].state];
    tiles[398].remove();
    scroller.scrollTop = scroller.scrollHeight;
    await reaches(tiles[397], 'loaded');
    return states;
  });
  expect(states).toEqual(['memory', 'idle']);
  expect(origin.count('/p/398')).toBe(0);
});

test('leaving the margin cancels the load and releases the pixels, unless it is eager', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', TILE);
  origin.hold('/slow.png', TILE);
  const tab = await site.open();
  await tab.run(() => {
    const tags = [
      'src="/p/lazy"',
      'src="/slow.png"',
      'src="/p/eager" loading="eager" style="margin-top: 3000px"',
    ];
    window.element = mount(
      `${tags.map((tag) => `<p><cached-image ${tag} width="200" height="200"></cached-image>`).join('')}<p style="height: 9000px">`,
    );
  });
  await eventually(async () => [
    (await tab.memory()).liveEntries,
    origin.count('/slow.png'),
  ]).toEqual([2, 1]);
  await tab.run(() => scrollTo(0, 8000));
  await eventually(() => tab.memory()).toMatchObject({ liveEntries: 1, entries: 1 });
  await eventually(() => origin.requests('/slow.png')).toMatchObject([{ open: false }]);
  expect(await tab.run(() => [element.state, shown(element)])).toEqual(['idle', 'nothing']);
});

for (const scroller of ['the page', 'a nested scroller']) {
  test(`it loads 160 px ahead in ${scroller}, and no further @engines`, async ({
    site,
    origin,
  }) => {
    origin.serve('/p/', TILE);
    const tab = await site.open();
    const states = await tab.run(async (isNested) => {
      const height = isNested ? 300 : innerHeight;
      const tiles = [0, 140, 200].map(
        (below) => `<cached-image src="/p/${below}" width="9" height="9"
          style="position: absolute; top: ${height + below - 5}px"></cached-image>`,
      );
      const style = isNested ? 'position: relative; height: 300px; overflow: auto' : '';
      const { children } = mount(`<div style="${style}">${tiles.join('')}</div>`).parentNode;
      const looksAhead = !isNested || 'scrollMargin' in IntersectionObserver.prototype;
      await reaches(children[looksAhead ? 1 : 0], 'loaded');
      return children[2].state;
    }, scroller !== 'the page');
    expect(states).toBe('idle');
  });
}
