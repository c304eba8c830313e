// The ways in which HTML, SVG and CSS let a page ask for a picture. After a change, each gets the new one.
import { setCookie, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, RED, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

noRetries();

const svg = (inside) => `<svg width="8" height="8">${inside}</svg>`;
const styled = (style) => `<div style="width: 8px; height: 8px; ${style}"></div>`;

/** `URL` stands for the picture's. */
const MARKUP = {
  img: '<img src="URL">',
  srcset: '<img srcset="URL 1x">',
  source: '<picture><source srcset="URL"><img></picture>',
  lazy: '<img loading="lazy" src="URL">',
  crossorigin: '<img crossorigin src="URL">',
  preload: '<link rel="preload" as="image" href="URL"><img src="URL">',
  input: '<input type="image" src="URL">',
  poster: '<video width="8" height="8" poster="URL"></video>',
  image: svg('<image width="8" height="8" href="URL"/>'),
  feImage: svg(
    '<filter id="f"><feImage href="URL"/></filter><rect width="8" height="8" filter="url(#f)"/>',
  ),
  element: '<cached-image loading="eager" src="URL"></cached-image>',
  adopted: '<cached-image><img src="URL"></cached-image>',
};

/** A document keeps the picture of each URL that its styles have named, so these get a new one. */
const STYLES = {
  background: styled("background: url('URL')"),
  'image-set': styled("background: image-set('URL' 1x)"),
  border: styled("border: 2px solid; border-image: url('URL') 1"),
  mask: styled("background: red; mask-image: url('URL')"),
  content: styled("content: url('URL')"),
  marker: `<ul><li style="list-style-image: url('URL')">a</ul>`,
  table: '<table background="URL"><tr><td>a</table>',
};

const CHANGES = {
  'a sign-in': (tab) => tab.call('setPartition', 'bob'),
  'an eviction': (tab) => tab.call('evict', { prefix: '/ways/' }),
};

/** Runs in the page. Replaces what was shown before. */
async function showAll(markup, styles) {
  const html = (ways, name) =>
    Object.entries(ways)
      .map(([way, text]) => text.replaceAll('URL', name(`/ways/${way}.png`)))
      .join('');
  const isFirefox = navigator.userAgent.includes('Firefox/');
  document.body.innerHTML = html(markup, (url) => (isFirefox ? client.freshUrl(url) : url));
  const frame = Object.assign(document.createElement('iframe'), { src: '/empty' });
  await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
  frame.contentDocument.body.innerHTML = html(styles, (url) => url);
}

for (const [change, make] of Object.entries(CHANGES)) {
  test(`after ${change}, every way to ask goes to the server`, async ({ site, origin }) => {
    origin.serve('/ways/', solid(RED), LASTING);
    const ways = Object.keys({ ...MARKUP, ...STYLES });
    const tab = await site.open();
    const unasked = () => ways.filter((way) => origin.count(`/ways/${way}.png`) === 0);
    await tab.run(showAll, MARKUP, STYLES);
    await eventually(async () => (await tab.disk()).entries).toBe(ways.length);

    origin.serve('/ways/', solid(BLUE), LASTING);
    origin.log.length = 0;
    await make(tab);
    await tab.run(showAll, MARKUP, STYLES);
    await eventually(unasked).toEqual([]);
  });
}

/** The page's markup and headers, and the properties of an `<img>` that would take the preload over. */
const PRELOADS = {
  'a link': ['<link rel="preload" as="image" href="/me.png">'],
  'a link with CORS': [
    '<link rel="preload" as="image" href="/me.png" crossorigin>',
    {},
    { crossOrigin: 'anonymous' },
  ],
  'a link that is gone': ['<link rel="preload" as="image" href="/me.png" onload="this.remove()">'],
  'a link with credentials': [
    '<link rel="preload" as="image" href="/me.png" crossorigin="use-credentials">',
    {},
    { crossOrigin: 'use-credentials' },
  ],
  'a link beside its <img>': ['<link rel="preload" as="image" href="/me.png"><img src="/me.png">'],
  'a link beside its <img crossorigin>': [
    '<link rel="preload" as="image" href="/me.png" crossorigin><img src="/me.png" crossorigin>',
    {},
    { crossOrigin: 'anonymous' },
  ],
  'a header': ['', { link: '</me.png>; rel=preload; as=image' }],
};

for (const [way, [markup, headers, properties]] of Object.entries(PRELOADS)) {
  test(`what ${way} preloaded for the last user is not the next one's`, async ({
    site,
    origin,
    engine,
  }) => {
    origin.serve('/me.png', solid(RED), LASTING);
    origin.serve('/page', html(PAGE + markup, headers));
    await (await site.open()).call('setPartition', 'ann');
    const tab = await site.open({}, '/page');
    await tab.run(() => until(() => performance.getEntriesByName(`${origin}/me.png`).length));
    await tab.run(() => until(() => [...document.images].every(({ complete }) => complete)));
    await tab.run(() => fetch('/empty').then(disk));
    // At times WebKit lets an <img> make a request beside its preload's.
    const requests = engine === 'webkit' ? origin.count('/me.png') : 1;
    origin.serve('/me.png', solid(BLUE), LASTING);
    await tab.call('setPartition', 'bob');
    await tab.run(() => fetch('/empty').then(disk));
    expect(origin.count('/me.png')).toBe(requests);
    const url = await tab.run(() => client.freshUrl('/me.png'));
    expect(await tab.img(engine === 'firefox' ? url : '/me.png', properties)).toBe('blue');
  });
}

const LOADING = {
  '<img>': '<img src="URL">',
  'the element': MARKUP.element,
  'an adopted <img>': MARKUP.adopted,
};

for (const where of ['this origin', 'a host without CORS']) {
  for (const share of [0, 0.5]) {
    test(`what is ${share * 100}% loaded from ${where} at a sign-in ends as the new user's`, async ({
      site,
      origin,
    }) => {
      const host = where === 'this origin' ? origin : await site.addOrigin();
      const anns = solid(RED, { width: 11, bytes: 50_000 });
      const paths = Object.keys(LOADING).map((_, i) => `/me/${i}.png`);
      const held = paths.map((path) => host.hold(path, anns, { share }));
      // The element first finds out that it may not read the picture.
      const waitsForCors = host !== origin && share === 0;
      const tab = await site.open();
      await setCookie(tab, 'ann');
      await tab.call('setPartition', 'ann');
      const markup = Object.values(LOADING).map((text, i) => text.replace('URL', held[i].url));
      await tab.run((html) => void mount(html), markup.join(''));
      const isAsked = (path) =>
        host.requests(path).some(({ open, headers }) => open && (waitsForCors || !headers.origin));
      await eventually(() => paths.filter(isAsked)).toEqual(paths);

      for (const path of paths) host.serve(path, wide(12));
      await setCookie(tab, 'bob');
      await tab.call('setPartition', 'bob');
      for (const { finish } of held) finish();
      const widths = () =>
        [...document.body.lastElementChild.children].map(({ naturalWidth }) => naturalWidth);
      await eventually(() => tab.run(widths)).toEqual([12, 12, 12]);
    });
  }
}
