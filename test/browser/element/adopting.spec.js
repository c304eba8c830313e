import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, GREEN, RED, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';
import { show, showing, tag } from './markup.js';

const SHEET = '<link rel="stylesheet" href="/lib/element.css">';
const IMG = '<img src="/a.png" alt="Harbour" width="300" height="200">';
const CHILDREN = {
  '<img>': IMG,
  '<picture>': `<picture><source srcset="/a.png 1x, /b.png 4x">${IMG.replace('/a.', '/b.')}</picture>`,
};
const picture = (colour) => solid(colour, { width: 300, height: 200 });

/** Runs in the page. Where the images and the text after them are. */
const places = () =>
  [...document.querySelectorAll('img, b')].map((each) => each.getBoundingClientRect().toJSON());

const childColour = (tab) =>
  tab.run(() => {
    const image = element.querySelector('img');
    return image.complete && getComputedStyle(image).visibility === 'visible' && colour(image);
  });

for (const [name, child] of Object.entries(CHILDREN)) {
  test(`an ${name} inside shows before the script, and is adopted as it is`, async ({
    site,
    origin,
  }) => {
    origin.serve('/a.png', picture(RED), { 'cache-control': 'no-store' });
    const markup = tag('', `${child}<i slot="placeholder">wait</i><i slot="error">sorry</i>`);
    const style = '<style>img { max-width: 20%; height: auto }</style>';
    origin.serve('/page', html(`${PAGE}${SHEET}${style}<p>${markup}<b>after</b><p><b>below</b>`));
    const tab = await site.blank('/page');
    await tab.run(() => {
      window.element = document.querySelector('cached-image');
    });
    await eventually(() => childColour(tab)).toBe('red');
    const slotted = () =>
      tab.run(() => [...element.querySelectorAll('i')].map((i) => i.offsetWidth));
    const before = [await tab.run(places), await slotted()];
    expect(before[1]).toEqual([0, 0]);

    await tab.start({ serviceWorker: '/none.js' });
    await tab.run(() => reaches(element, 'loaded'));
    expect([await tab.run(places), await slotted()]).toEqual(before);
    expect(await tab.run(() => [element.currentSrc, element.naturalWidth])).toEqual([
      `${origin.url}/a.png`,
      300,
    ]);
    expect([await childColour(tab), origin.count('/a.png')]).toEqual(['red', 1]);
  });

  test(`an adopted ${name} reloads on evict and a change of partition`, async ({
    site,
    origin,
  }) => {
    const url = origin.serve('/a.png', picture(RED), LASTING);
    const tab = await site.open();
    await show(tab, tag('', child));
    origin.serve('/a.png', picture(GREEN), LASTING);
    await tab.call('evict', url);
    await eventually(() => childColour(tab)).toBe('green');

    const { finish } = origin.hold('/a.png', picture(BLUE), { share: 0 });
    await tab.call('setPartition', 'ann');
    expect(await childColour(tab)).toBe(false);
    await eventually(() => origin.count('/a.png')).toBe(3);
    finish();
    await eventually(() => childColour(tab)).toBe('blue');
    expect(await tab.run(() => fired)).toEqual(['load', 'load', 'load']);
  });
}

test('an adopted <img> that fails gives way to the error slot, until retry()', async ({
  site,
  origin,
}) => {
  const tab = await site.open();
  await show(tab, tag('', `${IMG}<i slot="error">sorry</i>`), 'error');
  const visible = () => tab.run(() => [...element.children].map((each) => each.offsetWidth > 0));
  expect(await visible()).toEqual([false, true]);
  const underPointer = await tab.run(() => {
    const { x, y } = element.lastChild.getBoundingClientRect();
    return document.elementFromPoint(x + 2, y + 2).slot;
  });
  expect(underPointer).toBe('error');
  origin.serve('/a.png', picture(RED));
  await tab.run(() => element.retry());
  await eventually(() => childColour(tab)).toBe('red');
  expect(await visible()).toEqual([true, false]);
});

test('a src of its own beats the <img> inside, and other children never show', async ({
  site,
  origin,
}) => {
  origin.serve('/a.png', picture(RED));
  origin.serve('/own.png', picture(BLUE));
  const tab = await site.open();
  await show(tab, tag('src="/own.png"', `${IMG}<b>text</b>`));
  expect(await showing(tab)).toBe('blue');
  expect(await tab.run(() => [...element.children].map((each) => each.offsetWidth))).toEqual([
    0, 0,
  ]);
});

test('the stylesheet reserves the room that the element will take', async ({ site, origin }) => {
  origin.serve('/a.png', picture(RED));
  const byCss = ['style="width: 120px; height: 50px"', 'style="width: 90px; aspect-ratio: 1"'];
  const byAttributes = [
    'width="60" height="40"',
    'width="3" height="2" style="width: 90px; height: auto"',
  ];
  const markup = [...byCss, ...byAttributes].map(
    (size) => `<p>${tag(`src="/a.png" ${size}`, '<i slot="error">sorry</i>')}<b>after</b>`,
  );
  origin.serve('/page', html(`${PAGE}${SHEET}${markup.join('')}`));
  const tab = await site.blank('/page');
  // A browser without typed `attr()` can reserve only a size that is set in CSS.
  const count = (await tab.run(() => CSS.supports('width: attr(width px)'))) ? 4 : 2;
  const before = (await tab.run(places)).slice(0, count);
  await tab.start({ serviceWorker: '/sw.js' });
  await tab.run(() => until(() => document.querySelectorAll('[state=loaded]').length === 4));
  expect((await tab.run(places)).slice(0, count)).toEqual(before);
});

test('an adopted <img> misses no change of user while it is detached or loading', async ({
  site,
  origin,
}) => {
  const { finish } = origin.hold('/a.png', picture(RED), { share: 0 });
  const tab = await site.open();
  await show(tab, tag('src="/a.png"', IMG), 'loading');
  await eventually(() => origin.count('/a.png')).toBe(1);
  origin.serve('/a.png', picture(GREEN), LASTING);
  await tab.call('setPartition', 'ann');
  await eventually(() => childColour(tab)).toBe('green');
  finish();

  await tab.run(async () => {
    element.remove();
    await frame();
  });
  origin.serve('/a.png', picture(BLUE), LASTING);
  await tab.call('setPartition', 'bob');
  await tab.run(() => document.body.append(element));
  await eventually(() => childColour(tab)).toBe('blue');
  expect(await showing(tab)).toBe('nothing');
});
