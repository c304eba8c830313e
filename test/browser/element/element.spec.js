import { eventually, expect, test } from '../../support/fixtures.js';
import {
  animation,
  BLUE,
  GREEN,
  painted,
  photo,
  RED,
  sha256,
  solid,
} from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';
import { BOX, decodedWidth, set, show, showing, tag } from './markup.js';

test('it decodes for its box, and again when that grows', async ({ site, origin }) => {
  origin.serve('/a.jpg', await photo(RED), { 'cache-control': 'max-age=3600' });
  const tab = await site.open();
  await show(tab, tag(`src="/a.jpg" fit="cover" ${BOX}`));
  expect([await showing(tab), await decodedWidth(tab)]).toEqual(['red', 150]);
  await tab.run(() => Object.assign(element.style, { width: '600px' }).width);
  await eventually(() => decodedWidth(tab)).toBe(600);
  expect(
    await tab.run(() => [fired.filter((type) => type === 'load').length, element.naturalWidth]),
  ).toEqual([1, 2400]);
  expect(origin.count('/a.jpg')).toBe(1);
});

test('it decodes again when the pixel ratio rises', async ({ site, origin, needs }) => {
  needs('emulation');
  origin.serve('/a.jpg', await photo(RED));
  const tab = await site.open();
  await show(tab, tag(`src="/a.jpg" ${BOX}`));
  await site.devtools(tab, 'Emulation.setDeviceMetricsOverride', {
    width: 900,
    height: 700,
    deviceScaleFactor: 3,
    mobile: false,
  });
  await eventually(() => decodedWidth(tab)).toBe(300);
});

test('it takes the size that an <img> would', async ({ site, origin }) => {
  origin.serve('/a.png', solid(RED, { width: 120, height: 80 }));
  const tab = await site.open();
  const sizings = [
    '',
    'width="60"',
    'height="40"',
    'style="width: 300px"',
    'style="height: 160px"',
    'style="max-width: 30px"',
    'width="60" height="60"',
    'width="12" height="8" style="width: 600px; height: auto"',
    'srcset="/a.png 2x"',
  ];
  for (const sizing of sizings) {
    await show(
      tab,
      tag(`${sizing.includes('srcset') ? '' : 'src="/a.png"'} loading="eager" ${sizing}`),
    );
    const [ours, theirs] = await tab.run(async (sizing) => {
      element.insertAdjacentHTML(
        'afterend',
        `<img ${sizing.includes('srcset') ? '' : 'src="/a.png"'} ${sizing}>`,
      );
      await element.nextSibling.decode();
      return [element, element.nextSibling].map((each) => [each.offsetWidth, each.offsetHeight]);
    }, sizing);
    expect(ours, sizing).toEqual(theirs);
  }
});

test('while it loads it keeps its room, and shows the placeholder and progress', async ({
  site,
  origin,
}) => {
  const { finish } = origin.hold('/a.png', solid(RED, { width: 40, height: 20, bytes: 100_000 }));
  const tab = await site.open();
  await show(
    tab,
    tag(
      'src="/a.png" width="40" height="20" style="width: 200px; height: auto"',
      '<p slot="placeholder">wait</p><p slot="error">sorry</p>',
    ),
    'loading',
  );
  const look = () =>
    tab.run(() => {
      const parts = [...element.children, element.shadowRoot.querySelector('[part=progress]')];
      return [element.offsetHeight, ...parts.map((part) => part.getClientRects().length)];
    });
  await eventually(look).toEqual([100, 1, 0, 1]);
  finish();
  await eventually(look).toEqual([100, 0, 0, 0]);
  expect(await tab.run(() => [...new Set(fired)])).toEqual(['progress', 'load']);
});

test('it shows the error slot, and tries again on retry() and when the network returns', async ({
  site,
  origin,
}) => {
  const tab = await site.open();
  for (const [i, again] of [
    () => element.retry(),
    () => dispatchEvent(new Event('online')),
  ].entries()) {
    await show(tab, tag(`src="/${i}.png" ${BOX}`, '<p slot="error">sorry</p>'), 'error');
    expect(
      await tab.run(() => [
        fired,
        element.error.status,
        element.firstChild.getClientRects().length,
      ]),
    ).toEqual([['error'], 404, 1]);
    origin.serve(`/${i}.png`, solid(GREEN));
    await tab.run(again);
    await eventually(() => showing(tab)).toBe('green');
    expect(origin.count(`/${i}.png`)).toBe(2);
  }
});

test('it picks from srcset by sizes or its box, and offline shows a candidate that is stored', async ({
  site,
  origin,
}) => {
  for (const [width, colour] of [
    [100, RED],
    [400, GREEN],
    [900, BLUE],
  ])
    origin.serve(`/w,${width}.png`, solid(colour, { width }));
  const srcset = 'srcset="/w,100.png 100w, /w,400.png 400w, /w,900.png 900w"';
  let tab = await site.open();
  await show(tab, tag(`${srcset} ${BOX}`));
  expect(await showing(tab)).toBe('red');
  await show(tab, tag(`${srcset} ${BOX} sizes="(max-width: 10px) 900px, calc(10em + 40px)"`));
  expect(await showing(tab)).toBe('green');

  tab = await site.offline();
  await show(tab, tag(`${srcset} width="800" height="100"`));
  expect(await showing(tab)).toBe('green');
  await origin.start();
  await tab.run(() => dispatchEvent(new Event('online')));
  await eventually(() => showing(tab)).toBe('blue');
});

test('headers and client are properties, even if set before the element is upgraded', async ({
  site,
  origin,
}) => {
  origin.serve('/a.png', ({ headers }) => solid(headers.authorization === 'ann' ? RED : BLUE));
  const tab = await site.open();
  await tab.run(() => {
    const template = Object.assign(document.createElement('template'), {
      innerHTML: '<cached-image></cached-image>',
    });
    window.own = createImageClient();
    window.element = Object.assign(template.content.firstChild, {
      src: '/a.png',
      client: own,
      headers: { authorization: 'ann' },
    });
    return reaches(document.body.appendChild(element), 'loaded');
  });
  expect(
    await tab.run(async () => [
      (await own.stats()).memory.liveEntries,
      (await memory()).liveEntries,
    ]),
  ).toEqual([1, 0]);
  expect(await set(tab, { headers: { authorization: 'ann' } })).toBe('red');
  expect(await set(tab, { headers: { authorization: 'bob' } })).toBe('nothing');
  await eventually(() => showing(tab)).toBe('blue');
});

test('fetchpriority orders the queue', async ({ site, origin }) => {
  origin.serve('/q/', solid(RED));
  const tab = await site.open({ concurrency: 1 });
  await show(
    tab,
    ['low', 'auto', 'high']
      .map((priority) => tag(`src="/q/${priority}" fetchpriority="${priority}" ${BOX}`))
      .join(''),
  );
  expect(origin.requests('/q/').map(({ path }) => path)).toEqual(['/q/high', '/q/auto', '/q/low']);
});

/** Runs in the page. Whether a new element fades in. */
async function fades(src) {
  const element = mount(
    `<cached-image src="${src}" style="--cached-image-fade: 100s"></cached-image>`,
  );
  await reaches(element, 'loaded');
  return element.shadowRoot.getAnimations().length > 0;
}

test('it fades in from the network, but not from a cache', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  expect([
    await tab.run(fades, url),
    await tab.run(fades, url),
    await (await site.open()).run(fades, url),
  ]).toEqual([true, false, false]);
});

test('it does not fade under reduced motion', async ({ site, origin, needs }) => {
  needs('emulation');
  const tab = await site.open();
  await tab.page.emulateMedia({ reducedMotion: 'reduce' });
  expect(await tab.run(fades, origin.serve('/a.png', solid(RED)))).toBe(false);
});

test('a memory hit paints in the same frame', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await show(tab, tag(`src="${url}" ${BOX}`));
  const painted = await tab.run(
    async (markup) => {
      window.element.remove();
      await frame();
      const element = mount(markup);
      // Resize observers run last in a frame, just before it is painted.
      await new Promise((resolve) => new ResizeObserver(resolve).observe(element));
      return [element.state, element.from, shown(element)];
    },
    tag(`src="${url}" ${BOX}`),
  );
  expect(painted).toEqual(['loaded', 'memory', 'red']);
});

test('a recycled element never shows an earlier src', async ({ site, origin }) => {
  origin.serve('/red.png', solid(RED));
  origin.serve('/blue.png', solid(BLUE));
  const { url, finish } = origin.hold('/green.png', solid(GREEN));
  const tab = await site.open();
  await show(tab, tag(`src="/red.png" ${BOX}`));
  expect(await set(tab, { src: url })).toBe('nothing');
  const other = tab.load(url, { width: 100, height: 100 });
  await eventually(() => origin.count('/green.png')).toBe(1);
  await set(tab, { src: '/blue.png' });
  await eventually(() => showing(tab)).toBe('blue');
  finish();
  await other;
  expect(await showing(tab)).toBe('blue');
  expect((await tab.memory()).liveEntries).toBe(1);
});

test('gapless keeps the old picture until the new one is ready, or has failed', async ({
  site,
  origin,
}) => {
  origin.serve('/red.png', solid(RED));
  const { url, finish } = origin.hold('/green.png', solid(GREEN));
  const tab = await site.open();
  await show(tab, tag(`src="/red.png" gapless ${BOX}`));
  await set(tab, { src: url });
  await eventually(() => origin.count('/green.png')).toBe(1);
  expect(await showing(tab)).toBe('red');
  finish();
  await eventually(() => showing(tab)).toBe('green');
  await set(tab, { src: '/missing.png' });
  await eventually(() => tab.run(() => [element.state, shown(element)])).toEqual([
    'error',
    'nothing',
  ]);
});

test('it reloads by itself on evict, update and a change of partition', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const [tab, other] = [await site.open(), await site.open()];
  await tab.page.bringToFront?.();
  await show(tab, tag(`src="/a.png" ${BOX}`));
  const changes = [
    [GREEN, 'green', () => other.call('evict', url)],
    [BLUE, 'blue', () => other.bytes(url, { cache: 'reload' })],
    [RED, 'red', () => other.call('setPartition', 'ann')],
  ];
  for (const [colour, name, change] of changes) {
    origin.serve('/a.png', solid(colour));
    await change();
    await eventually(() => showing(tab)).toBe(name);
  }
  expect(origin.count('/a.png')).toBe(4);
});

test('a picture that is new at every request does not reload without end', async ({
  site,
  origin,
}) => {
  origin.serve('/a.png', () => solid(RED, { bytes: 200 + origin.log.length }), {
    'cache-control': 'no-cache',
  });
  const tab = await site.open();
  await show(tab, tag(`src="/a.png" ${BOX}`));
  await tab.run(async () => {
    const reloaded = new Promise((resolve) => element.addEventListener('load', resolve));
    await Promise.all([
      reaches(mount('<cached-image src="/a.png" width="4" height="4"></cached-image>'), 'loaded'),
      reloaded,
    ]);
  });
  await tab.disk();
  expect(origin.count('/a.png')).toBe(2);
});

test('animations, SVG and hosts without CORS show through an <img>, offline too @full', async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  const svg = {
    body: '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"><path d="M0 0h1v1H0z"/></svg>',
    headers: { 'content-type': 'image/svg+xml' },
  };
  const gif = await animation([RED, GREEN], 'gif');
  const cors = { 'access-control-allow-origin': '*' };
  const cases = [
    [origin.serve('/a.gif', gif), 'blob:'],
    [origin.serve('/a.svg', svg), 'data:'],
    [cdn.serve('/a.gif', gif, cors), 'blob:'],
    [cdn.serve('/a.svg', svg, cors), 'data:'],
    [cdn.serve('/closed.png', solid(RED)), 'http:'],
  ];
  const check = async (tab) => {
    for (const [url, scheme] of cases) {
      await show(tab, tag(`src="${url}" ${BOX}`));
      await eventually(() =>
        tab.run(() => pictureIn(element).naturalWidth > 0 && pictureIn(element).src.slice(0, 5)),
      ).toBe(scheme);
    }
    await tab.call('prefetch', [`${cdn.url}/closed.png`]);
  };
  await check(await site.open());
  await check(await site.offline());
});

test('an animation moves on screen', async ({ site, origin, needs }) => {
  needs('driver');
  origin.serve('/a.gif', await animation([RED, GREEN], 'gif', { delay: [170, 110] }));
  const tab = await site.open();
  await show(tab, tag(`src="/a.gif" ${BOX}`));
  const looks = new Set();
  await eventually(
    async () =>
      looks.add(sha256(await tab.page.screenshot({ clip: { x: 50, y: 50, width: 4, height: 4 } })))
        .size,
  ).toBeGreaterThan(1);
});

test('it is accessible like <img>, and alt stays text', async ({ site, origin, needs }) => {
  needs('driver');
  origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await show(
    tab,
    tag(`src="/missing.png" alt="<b>Harbour</b>" ${BOX}`) + tag(`src="/a.png" alt="" ${BOX}`),
    'error',
  );
  await expect(tab.page.locator('body')).toMatchAriaSnapshot('- img "<b>Harbour</b>"');
  await expect(tab.page.getByRole('img')).toHaveCount(1);
  await expect(tab.page.getByText('<b>Harbour</b>')).toBeVisible();
});

test('it works under a strict Content Security Policy, and is styled through parts', async ({
  site,
  origin,
}) => {
  origin.serve(
    '/strict',
    html(`${PAGE}<link rel="stylesheet" href="/a.css">`, {
      'content-security-policy': "default-src 'self'; script-src 'self' 'unsafe-eval'",
    }),
  );
  origin.serve('/a.css', {
    body: 'cached-image { --cached-image-position: 1px 2px } ::part(image) { opacity: 0.5 }',
    headers: { 'content-type': 'text/css' },
  });
  origin.serve(
    '/a.png',
    await painted(2000, 1000, () => RED)
      .png()
      .toBuffer(),
  );
  const tab = await site.open({}, '/strict');
  await show(tab, tag(`src="/a.png" ${BOX}`));
  const look = await tab.run(() => {
    const { opacity, objectPosition } = getComputedStyle(pictureIn(element));
    return [shown(element), element.offsetWidth, opacity, objectPosition];
  });
  expect(look).toEqual(['red', 100, '0.5', '1px 2px']);
});

test('where blob: is forbidden, srcset is left to its <img>, and headers get an error that says why @engines', async ({
  site,
  origin,
}) => {
  origin.serve('/strict', html(PAGE, { 'content-security-policy': "img-src 'self'" }));
  origin.serve('/small.png', solid(RED, { width: 100 }));
  origin.serve('/large.png', solid(GREEN, { width: 900 }));
  const tab = await site.open({}, '/strict');
  await show(tab, tag('srcset="/small.png 100w, /large.png 900w" width="800" height="8"'));
  // With the plain URL, WebKit's <img> may get its pixels a moment after the element's `load`.
  await eventually(() => tab.run(() => [shown(element), element.currentSrc])).toEqual([
    'green',
    `${origin.url}/large.png`,
  ]);
  await set(tab, { headers: { authorization: 'ann' } });
  await eventually(() => tab.run(() => element.error?.message)).toContain('blob: in the img-src');
});

test('a srcset is sent with its headers, and only the chosen candidate @engines', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', ({ headers }) => solid(headers.authorization ? GREEN : RED, { width: 400 }));
  const tab = await site.open();
  await tab.run(() => {
    window.element = mount('<cached-image sizes="200px"></cached-image>');
    element.headers = { authorization: 'ann' };
    element.srcset = '/p/100 100w, /p/400 400w, /p/900 900w';
    return reaches(element, 'loaded');
  });
  expect(await tab.run(() => [shown(element), element.naturalWidth])).toEqual(['green', 200]);
  expect(origin.requests('/p/').map(({ path }) => path)).toEqual(['/p/400']);
});

test('with debug, images decoded far larger than shown are marked and logged', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', solid(RED, { width: 600, height: 600 }));
  const tab = await site.open({ debug: true });
  await show(
    tab,
    `${tag('src="/p/ours" width="600" height="600"')}<img src="/p/plain" width="50"><img src="/p/right">`,
  );
  await set(tab, { width: 50, height: 50 });
  const marked = () =>
    tab.run(() =>
      [...document.querySelectorAll('[data-oversized]')].map((each) => [
        each.getAttribute('src'),
        each.style.outlineStyle,
      ]),
    );
  await eventually(marked).toEqual([
    ['/p/ours', 'dashed'],
    ['/p/plain', 'dashed'],
  ]);
  expect(await tab.logs()).toEqual(
    Array(2).fill(expect.stringContaining(`wastes ${(600 * 600 - 50 * 50) * 4} bytes`)),
  );
});

test('an element that was moved still loads', async ({ site, origin }) => {
  origin.serve('/a.png', solid(RED));
  origin.serve('/b.png', solid(GREEN));
  const tab = await site.open();
  await show(tab, tag(`src="/a.png" ${BOX}`));
  await tab.run(() => document.body.prepend(element));
  await set(tab, { src: '/b.png' });
  await eventually(() => showing(tab)).toBe('green');
});
