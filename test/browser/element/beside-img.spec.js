// What a plain <img> can do, with one on the same page as the control.
import { writeFileSync } from 'node:fs';
import sharp from 'sharp';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLACK, painted, photo, quarters, RED, solid, WHITE } from '../../support/pictures.js';
import { BOX, decodedWidth, show, showing, tag } from './markup.js';

const JPEG = { ...LASTING, 'content-type': 'image/jpeg' };

/** Six pictures of different widths, each on a printed page of its own and far below the last. */
async function sixPages(origin, element, attributes) {
  const widths = [0, 1, 2, 3, 4, 5].map((i) => 2400 + i * 8);
  let markup = '';
  for (const width of widths) {
    const path = `/${element}-${width}.jpg`;
    origin.serve(path, await photo(RED, { width }), JPEG);
    markup += `<p style="break-after: page"><${element} src="${path}" loading="lazy" ${attributes}></${element}>`;
  }
  return { widths, markup: `<style>@media screen { p { height: 9000px } }</style>${markup}` };
}

for (const attributes of ['width="600" height="400"', 'style="max-width: 100%"']) {
  test(`lazy pictures with ${attributes} all print, at their full size`, async ({
    site,
    origin,
    needs,
  }) => {
    needs('driver');
    const printed = {};
    for (const element of ['img', 'cached-image']) {
      const { widths, markup } = await sixPages(origin, element, attributes);
      const tab = await site.open();
      if (element === 'img') await tab.run((markup) => !mount(markup), markup);
      else await show(tab, markup);
      const pdf = await tab.page.pdf();
      writeFileSync(test.info().outputPath(`${element}.pdf`), pdf);
      const found = [...pdf.toString('latin1').matchAll(/\/Width (\d+)/g)].map(([, w]) => +w);
      // Firefox pads a picture by a few pixels.
      const isPrinted = (width) => found.some((each) => each >= width && each < width + 8);
      printed[element] = widths.filter(isPrinted).length;
    }
    expect(printed).toEqual({ img: 6, 'cached-image': 6 });
  });
}

test('the originals are there for as long as the page prints, and no longer', async ({
  site,
  origin,
}) => {
  const { widths, markup } = await sixPages(origin, 'cached-image', 'width="600" height="400"');
  const tab = await site.open();
  await show(tab, markup);
  const originals = () =>
    tab.run(() =>
      [...document.querySelectorAll('cached-image')].map(
        ({ shadowRoot }) => shadowRoot.querySelector('#original')?.naturalWidth ?? 'none',
      ),
    );
  await tab.run(() => dispatchEvent(new Event('beforeprint')));
  await eventually(originals).toEqual(widths);
  await tab.run(() => dispatchEvent(new Event('afterprint')));
  expect(await originals()).toEqual(Array(6).fill('none'));
});

test('fine lines are as legible as in an <img> under a pinch zoom', async ({
  site,
  origin,
  needs,
}) => {
  needs('emulation');
  const lines = painted(2400, 800, (x) => (x % 8 < 4 ? BLACK : WHITE));
  origin.serve('/a.png', await lines.png().toBuffer(), LASTING);
  const tab = await site.open();
  const size =
    'src="/a.png" width="300" height="100" style="display: block; height: 60px; object-fit: cover"';
  await show(tab, `${tag(size)}<img ${size}><p style="height: 9000px">`);
  expect(await decodedWidth(tab)).toBe(300);

  await site.devtools(tab, 'Emulation.setPageScaleFactor', { pageScaleFactor: 4 });
  const contrasts = async () => {
    const { data } = await site.devtools(tab, 'Page.captureScreenshot');
    const contrastAt = async (top) => {
      const row = sharp(Buffer.from(data, 'base64')).extract({
        left: 100,
        top,
        width: 400,
        height: 8,
      });
      return (await sharp(await row.toBuffer()).stats()).channels[0].stdev;
    };
    const [ours, theirs] = [await contrastAt(150), await contrastAt(390)];
    return { isLegible: theirs > 60, isAsLegible: ours > theirs * 0.8 };
  };
  await eventually(contrasts).toEqual({ isLegible: true, isAsLegible: true });
});

for (const element of ['img', 'cached-image']) {
  test(`a hero in <${element}> is the Largest Contentful Paint`, async ({
    site,
    origin,
    needs,
  }) => {
    needs('paintTiming');
    const noise = { type: 'gaussian', mean: 128, sigma: 60 };
    const hero = sharp({ create: { width: 2400, height: 1600, channels: 3, noise } });
    origin.serve('/hero.jpg', await hero.jpeg().toBuffer(), JPEG);
    const tab = await site.open();
    await tab.run((element) => {
      new PerformanceObserver((list) => {
        window.largest = list.getEntries().at(-1).size;
      }).observe({ type: 'largest-contentful-paint' });
      mount(`<${element} src="/hero.jpg" width="900" height="600"></${element}><h1>Harbour</h1>`);
    }, element);
    await eventually(() => tab.run(() => window.largest)).toBe(900 * 600);
  });
}

/** Runs in the page. The `<img>` that a menu in the middle of the element would copy or save. */
function underPointer() {
  const { x, y, width, height } = element.getBoundingClientRect();
  const image = element.shadowRoot.elementFromPoint(x + width / 2, y + height / 2);
  return { src: image.src, width: image.naturalWidth };
}

const press = (tab) =>
  tab.run(() =>
    pictureIn(element).dispatchEvent(new PointerEvent('pointerdown', { bubbles: true })),
  );

test('copy and save find the original under the pointer', async ({ site, origin }) => {
  const src = origin.serve('/a.jpg', await photo(RED), JPEG);
  const tab = await site.open();
  await show(tab, tag(`src="/a.jpg" ${BOX}`));
  await press(tab);
  await eventually(() => tab.run(underPointer)).toEqual({ src, width: 2400 });
  expect(origin.count('/a.jpg')).toBe(1);
});

test('a picture that must not be asked for twice is saved as it is shown', async ({
  site,
  origin,
}) => {
  origin.serve('/captcha.png', solid(RED, { width: 100 }), { 'cache-control': 'no-store' });
  const tab = await site.open();
  await show(tab, tag(`src="/captcha.png" ${BOX}`));
  await press(tab);
  await tab.run(() => dispatchEvent(new Event('beforeprint')));
  expect(await tab.run(() => element.shadowRoot.querySelectorAll('img').length)).toBe(1);
  expect(await tab.run(underPointer)).toEqual({ src: expect.stringMatching(/^blob:/), width: 100 });
  expect(origin.count('/captcha.png')).toBe(1);
});

test('a drag gives the URL of the original', async ({ site, origin, needs }) => {
  needs('emulation');
  const url = origin.serve('/a.jpg', await photo(RED), JPEG);
  const tab = await site.open();
  await show(tab, `${tag(`src="/a.jpg" ${BOX}`)}<img src="/a.jpg" ${BOX}>`);
  await tab.run(() => {
    window.dragged = [];
    addEventListener('dragstart', ({ dataTransfer }) => {
      dragged.push([dataTransfer.getData('text/uri-list'), dataTransfer.types.includes('Files')]);
    });
  });
  const { mouse } = tab.page;
  for (const x of [50, 150]) {
    await mouse.move(x, 50);
    await mouse.down();
    await mouse.move(x, 300, { steps: 4 });
    await mouse.up();
  }
  await eventually(() => tab.run(() => dragged)).toEqual(Array(2).fill([url, true]));
});

const STYLES = [
  'object-fit: cover',
  'object-fit: fill',
  'object-fit: none; object-position: 30% 70%',
  'object-fit: scale-down',
  'object-fit: contain; object-position: right bottom',
  'object-fit: cover; padding: 10px 20px 30px 5px',
  'object-fit: fill; padding: 2%; box-sizing: border-box',
  'object-fit: fill; padding: 12px; height: auto; box-sizing: border-box',
];

test('object-fit, object-position and padding work as on <img>', async ({ site, origin }) => {
  origin.serve('/a.png', await quarters(600, 200).png().toBuffer(), LASTING);
  const tab = await site.open();
  for (const source of ['src="/a.png"', 'srcset="/a.png 6x"']) {
    for (const style of STYLES) {
      const attributes = `${source} width="150" height="150" style="position: fixed; top: 0; left: 0; ${style}"`;
      await show(tab, `${tag(attributes)}<img ${attributes}>`);
      const [ours, theirs] = await tab.run(async () => {
        const describe = async (outer, image) => {
          await image.decode();
          const { objectFit, objectPosition, paddingLeft, paddingTop } = getComputedStyle(image);
          const { x, y } = image.getBoundingClientRect();
          const corner = [x + Number.parseFloat(paddingLeft), y + Number.parseFloat(paddingTop)];
          const ownWidth =
            /none|scale/.test(objectFit) &&
            Math.min(image.naturalWidth, objectFit === 'none' ? Infinity : 150);
          const box = [outer.offsetWidth, outer.offsetHeight, image.width, image.height];
          return { objectFit, objectPosition, ownWidth, box, corner: corner.map(Math.round) };
        };
        const both = [
          await describe(element, pictureIn(element)),
          await describe(element.nextSibling, element.nextSibling),
        ];
        element.parentNode.remove();
        return both;
      });
      expect(ours, `${source} ${style}`).toEqual(theirs);
    }
  }
});

test('it decodes for the object-fit that the page sets', async ({ site, origin }) => {
  origin.serve('/a.jpg', await photo(RED), JPEG);
  const tab = await site.open();
  await show(tab, tag(`src="/a.jpg" ${BOX} style="object-fit: cover; padding: 50px"`));
  expect(await decodedWidth(tab)).toBe(150);
});

test('with max-width and no dimensions it decodes for its box, and is smooth', async ({
  site,
  origin,
}) => {
  const stripes = painted(2400, 800, (x) => (x % 2 ? BLACK : WHITE));
  origin.serve('/a.png', await stripes.png().toBuffer(), LASTING);
  const tab = await site.open();
  await show(tab, `<div style="width: 230px">${tag('src="/a.png" style="max-width: 100%"')}</div>`);
  const { width, darkest, lightest } = await tab.run(() => {
    const reds = pixels(pictureIn(element), 230, 1)
      .filter((_, at) => at % 4 === 0)
      .slice(2, -2);
    return { width: element.offsetWidth, darkest: Math.min(...reds), lightest: Math.max(...reds) };
  });
  expect([width, await decodedWidth(tab)]).toEqual([230, 230]);
  expect(lightest - darkest).toBeLessThan(30);
});

const WIDTHS = [100, 200, 400, 800, 1600].map((width) => `N-${width} ${width}w`).join(',');
const CHOICES = [
  [WIDTHS, '(min-width:600px)400px,100px'],
  [WIDTHS, '(max-width:600px)400px,100px'],
  [WIDTHS, '50%, red, -5px, 200px'],
  [WIDTHS, '(min-width: 1px) 3, (min-width: 1px), 400px'],
  [WIDTHS, '/* 800px, */ (min-width: 1px)/**/200px /* , 100px */'],
  [WIDTHS, '12em'],
  [WIDTHS, 'calc(10rem + 30px)'],
  [WIDTHS, 'var(--size), 100px'],
  [WIDTHS, 'not (min-width: 1px) 800px, ((min-width: 1px) and (min-height: 1px)) 200px'],
  [WIDTHS, 'calc(20vw - 1px), 100px'],
  [WIDTHS, '(unknown: 1) 100px'],
  ['N-a 1.x, N-b 1x 1x, N-c 100.5w, N-d 2x', '100px'],
  ['N-a 1x, N-b 1x', '100px'],
  ['N-a 0w, N-b 100h, N-c (1x, N-d) 1x, N-e 200w 100h', '100px'],
];

test('sizes and srcset pick what <img> picks', async ({ site, origin }) => {
  origin.serve('/p/', solid(RED));
  const tab = await site.open();
  await tab.run(() => Object.assign(document.documentElement.style, { fontSize: '40px' }).color);
  for (const [i, [srcset, sizes]] of CHOICES.entries()) {
    // Each has URLs of its own, since a browser may prefer what it has already.
    const attributes = (who) =>
      `sizes="${sizes}" srcset="${srcset.replaceAll('N-', `/p/${who}${i}-`)}" loading="eager"`;
    await show(tab, `${tag(attributes('ours'))}<img ${attributes('theirs')}>`);
    const [ours, theirs] = await tab.run(async () => {
      await element.nextSibling.decode();
      return [element, element.nextSibling].map(({ currentSrc }) => currentSrc.split('-').at(-1));
    });
    expect(ours, `${srcset} at ${sizes}`).toBe(theirs);
  }
});

test('sprite.svg#view shows that view', async ({ site, origin }) => {
  const body = `<svg xmlns="http://www.w3.org/2000/svg" width="20" height="20" viewBox="0 0 2 1">
    <view id="left" viewBox="0 0 1 1"/><view id="right" viewBox="1 0 1 1"/>
    <path d="M0 0h1v1H0z" fill="#f00"/><path d="M1 0h1v1H1z" fill="#0f0"/></svg>`;
  origin.serve('/sprite.svg', { body, headers: { 'content-type': 'image/svg+xml', ...LASTING } });
  const tab = await site.open();
  for (const [view, expected] of [
    ['right', 'green'],
    ['left', 'red'],
  ]) {
    const attributes = `src="/sprite.svg#${view}" ${BOX}`;
    await show(tab, `${tag(attributes)}<img ${attributes}>`);
    const colours = async () => [
      await showing(tab),
      await tab.run(() => element.nextSibling.complete && colour(element.nextSibling)),
    ];
    await eventually(colours).toEqual([expected, expected]);
  }
});

test('a pointer asks for no picture that may be new at each request', async ({ site, origin }) => {
  origin.serve('/random.png', solid(RED));
  const tab = await site.open();
  await show(tab, tag(`src="/random.png" ${BOX}`));
  await press(tab);
  expect(await tab.run(() => element.shadowRoot.querySelector('#original'))).toBe(null);
});

test('a src that no srcset needs may be anything', async ({ site, origin }) => {
  origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await show(tab, tag(`src="about:blank" srcset="/a.png 400w, http:// 900w" ${BOX}`));
  expect(await showing(tab)).toBe('red');
});

test('a button in the error slot gets the pointer', async ({ site }) => {
  const tab = await site.open();
  await show(tab, tag(`src="/missing.png" ${BOX}`, '<button slot="error">Again</button>'), 'error');
  expect(await tab.run(() => document.elementFromPoint(58, 58).localName)).toBe('button');
});
