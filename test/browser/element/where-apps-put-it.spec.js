// Each beside an <img>, as its control.
import sharp from 'sharp';
import { wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import {
  animation,
  BLACK,
  BLUE,
  GREEN,
  painted,
  photo,
  RED,
  solid,
  WHITE,
} from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

const FILES = { photo: () => photo(RED), animation: () => animation([RED, GREEN], 'gif') };
const REVOKED = ['on load', 'at once'];

for (const [kind, make] of Object.entries(FILES)) {
  for (const when of REVOKED) {
    test(`a blob: ${kind} that is revoked ${when} shows after it was away and memory was trimmed`, async ({
      site,
    }) => {
      const tab = await site.open();
      const play = async (bytes, when) => {
        const url = URL.createObjectURL(new Blob([new Uint8Array(bytes)]));
        const element = mount(
          '<img width="60"><cached-image width="60"></cached-image><div style="height: 9000px">',
        );
        const [control] = document.images;
        const settled = [control, element].map(
          (each) =>
            new Promise((done) => Object.assign(each, { onload: done, onerror: done, src: url })),
        );
        if (when === 'on load') await Promise.all(settled);
        URL.revokeObjectURL(url);
        await Promise.all(settled);
        scrollTo(0, 8000);
        await reaches(element, 'idle');
        client.trim();
        scrollTo(0, 0);
        await until(() => ['loaded', 'error'].includes(element.state));
        return [control.naturalWidth, element.naturalWidth, pictureIn(element)?.localName];
      };
      const [control, width, tag] = await tab.run(play, [...(await make())], when);
      expect(width).toBeGreaterThanOrEqual(control);
      if (when === 'on load') expect([width, tag]).toEqual([control, 'img']);
    });
  }
}

test('a blob: URL shows where the policy allows it for images alone', async ({ site, origin }) => {
  const policy = "img-src 'self' blob: data:; connect-src 'self' http://127.0.0.1:*";
  origin.serve('/strict', html(PAGE, { 'content-security-policy': policy }));
  const tab = await site.open({}, '/strict');
  const play = async (bytes) => {
    const url = URL.createObjectURL(new Blob([new Uint8Array(bytes)]));
    const element = mount(`<cached-image src="${url}"></cached-image>`);
    await element.decode();
    return [await img(url), shown(element)];
  };
  expect(await tab.run(play, [...solid(BLUE)])).toEqual(['blue', 'blue']);
});

for (const place of ['an iframe', 'a pop-out window']) {
  test(`moved into ${place}, it loads and keeps its styles`, async ({ site, origin, needs }) => {
    if (place !== 'an iframe') needs('driver');
    origin.serve('/p/', await photo(RED, { width: 600, height: 400 }), LASTING);
    origin.serve('/p/next.png', solid(BLUE), LASTING);
    const tab = await site.open();
    const play = async (place) => {
      const frame = place === 'an iframe' && document.createElement('iframe');
      if (frame)
        await new Promise((onload) =>
          document.body.append(Object.assign(frame, { onload, src: '/empty' })),
        );
      const view = frame ? frame.contentWindow : open('', '', 'width=500,height=400');
      const pair = (tag, name) =>
        `<${tag} src="/p/${name}.jpg" width="90" loading="lazy"></${tag}>`;
      const shownBefore = mount(pair('cached-image', 'a'));
      await reaches(shownBefore, 'loaded');
      const [unseen, far] = ['b', 'c'].map((name) => mount(pair('cached-image', name)));
      const gap = Object.assign(document.createElement('div'), { style: 'height: 9000px' });
      const control = Object.assign(new Image(90), { src: '/p/a.jpg' });
      view.document.body.append(control, shownBefore, unseen, gap, far);
      await Promise.all([shownBefore, unseen].map((each) => reaches(each, 'loaded')));
      await until(
        () => control.complete && pictureIn(shownBefore).complete && pictureIn(unseen).complete,
      );
      const sizeOf = (each) => `${each.offsetWidth}x${each.offsetHeight}`;
      const sizes = [control, shownBefore, pictureIn(shownBefore), unseen, pictureIn(unseen)].map(
        sizeOf,
      );
      const states = [far.state];

      unseen.style.width = '240px';
      await until(() => pixelWidth(unseen) >= 240);
      shownBefore.src = '/p/next.png';
      await until(() => shown(shownBefore) === 'blue');
      far.scrollIntoView();
      await reaches(far, 'loaded');
      document.body.append(far);
      if (!frame) view.close();
      await until(() => far.state === 'loaded' && pictureIn(far).complete);
      return { sizes: [...sizes, sizeOf(far)], states };
    };
    expect(await tab.run(play, place)).toEqual({ sizes: Array(6).fill('90x60'), states: ['idle'] });
  });
}

const MAGNIFIERS = ['transform: scale(4); transform-origin: 0 0', 'zoom: 4'];

for (const style of MAGNIFIERS) {
  for (const when of ['from the start', 'later']) {
    test(`under ${style.split(';')[0]}, ${when}, it is as sharp as <img> @engines`, async ({
      site,
      origin,
      engine,
    }) => {
      const stripes = painted(1600, 400, (x) => (x % 16 < 8 ? BLACK : WHITE));
      const url = origin.serve('/a.png', await stripes.png().toBuffer(), LASTING);
      const tab = await site.open();
      const play = async (url, style, when) => {
        document.body.style.margin = 0;
        const box = 'style="display: block; width: 100px; height: 25px"';
        const element = mount(
          `<img ${box} src="${url}"><cached-image ${box} src="${url}"></cached-image>`,
        );
        if (when === 'later') await reaches(element, 'loaded');
        element.parentElement.style = style;
        await until(() => pictureIn(element)?.naturalWidth >= 400);
        return pixelWidth(element);
      };
      expect(await tab.run(play, url, style, when)).toBeLessThan(1600);
      if (engine === 'webkit') return;
      const contrastAt = async (y) => {
        const row = await tab.page.screenshot({ clip: { x: 0, y, width: 400, height: 1 } });
        return (await sharp(row).stats()).channels[0].stdev;
      };
      await eventually(
        async () => (await contrastAt(150)) / (await contrastAt(50)),
      ).toBeGreaterThan(0.75);
    });
  }
}

test('a new token does not make the picture blink, unless it may be a new user', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', ({ headers }) => wide(headers.authorization.length), LASTING);
  const tab = await site.open();
  const blinks = async (url, token) => {
    window.element ??= mount('<cached-image width="20" height="20"></cached-image>');
    Object.assign(element, { headers: { authorization: token }, src: url });
    let hasBlinked = false;
    while (element.state !== 'loaded') {
      hasBlinked ||= !pictureIn(element);
      await frame();
    }
    return [hasBlinked, element.naturalWidth];
  };
  await tab.run(blinks, url, 'a');
  expect(await tab.run(blinks, url, 'bb')).toEqual([true, 2]);
  await tab.call('setPartition', 'ann');
  await tab.run(blinks, url, 'ccc');
  expect(await tab.run(blinks, url, 'dddd')).toEqual([false, 4]);
  await origin.stop();
  expect(await tab.run(blinks, url, 'eeeee')).toEqual([false, 4]);
});

test('decode() settles as on <img>', async ({ site, origin }) => {
  origin.serve('/p/', solid(RED));
  origin.hold('/held.png', solid(RED), { share: 0 });
  const tab = await site.open();
  const play = async (tag) => {
    const create = (src, place = document.body) => {
      const made = document.createElement(tag);
      if (src) made.src = src;
      place?.append(made);
      return made;
    };
    const outcomeOf = (made) =>
      made.decode().then(
        () => made.naturalWidth,
        ({ name }) => name,
      );
    const below = document.body.appendChild(document.createElement('div'));
    below.style.marginTop = '9000px';
    const [twice, broken, changing] = [
      create('/p/a.png'),
      create('/missing.png'),
      create('/held.png'),
    ];
    const overtaken = outcomeOf(changing);
    await frame();
    changing.src = '/p/b.png';
    return {
      first: await outcomeOf(twice),
      again: await outcomeOf(twice),
      broken: [await outcomeOf(broken), await outcomeOf(broken)],
      empty: await outcomeOf(create()),
      detached: await outcomeOf(create('/p/c.png', null)),
      outOfSight: await outcomeOf(create('/p/d.png', below)),
      changed: [await overtaken, await outcomeOf(changing)],
    };
  };
  const control = await tab.run(play, 'img');
  expect(control).toMatchObject({ first: 8, empty: 'EncodingError' });
  // WebKit's `<img>` goes on to its new source, against the standard.
  const changed = ['EncodingError', 8];
  expect(await tab.run(play, 'cached-image')).toEqual({ ...control, changed });
  const adopted = () =>
    mount('<cached-image><img src="/missing.png"></cached-image>')
      .decode()
      .catch(({ name }) => name);
  expect(await tab.run(adopted)).toBe('EncodingError');
});
