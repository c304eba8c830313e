import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { eventually, expect } from '../support/fixtures.js';
import { BLUE, photo, RED } from '../support/pictures.js';
import { addFile, createApp } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { goOffline, visit } from './visitor.js';

const NEXT = '../node_modules/next/dist/bin/next';

// Only React's development build warns of attributes that differ.
test('Next.js renders the element on the server, and hydrates it with no warning', {
  tag: '@full',
}, async ({ nextProject, profile, startServer }) => {
  const app = createApp(nextProject, {
    folders: ['next', 'next-element'],
    recipes: ['The element in React'],
  });
  addFile(app, 'public/photos/red.jpg', await photo(RED));
  addFile(app, 'public/photos/blue.jpg', await photo(BLUE));
  const server = await startServer(app, NEXT, ['dev', '--hostname', '127.0.0.1']);
  expect(await (await fetch(server.url)).text()).toMatch(
    /<cached-image[^>]*><img src="\/photos\/red/,
  );

  const page = await profile.newPage();
  const complaints = [];
  page.on('pageerror', ({ message }) => complaints.push(message));
  page.on('console', (message) => {
    if (message.type() === 'error') complaints.push(message.text());
  });
  await page.goto(server.url);
  await expect(page.locator('cached-image[state=loaded]')).toHaveCount(2);
  await page.waitForFunction(() =>
    [...document.querySelectorAll('cached-image')].every((element) =>
      Object.keys(element).some((key) => key.startsWith('__reactProps')),
    ),
  );
  await page.evaluate(() => new Promise(requestIdleCallback));
  expect(complaints).toEqual([]);
  const heroLoads = await page.evaluate(
    () => performance.getEntriesByName(`${location.origin}/photos/red.jpg`).length,
  );
  expect(heroLoads).toBe(1);
});

test('PhotoSwipe zooms open from the element, offline too', async ({ project, site, profile }) => {
  const app = createApp(project, {
    folders: ['vite', 'photoswipe'],
    recipes: ['Vite', 'PhotoSwipe'],
  });
  appendFileSync(join(app, 'src/lightbox.ts'), 'export { lightbox };\n');
  addFile(app, 'public/photos/red.jpg', await photo(RED));
  await sh(app, 'npx vite build');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));
  let page = await visit(profile, origin.url);
  await eventually(() => page.evaluate(() => images.status('/photos/red.jpg'))).toMatchObject({
    stored: true,
  });

  await goOffline(profile, origin);
  page = await visit(profile, origin.url);
  await page.waitForFunction(() => document.querySelector('cached-image').pictureSrc);
  await page.evaluate(() => {
    lightbox.on('openingAnimationStart', () => {
      const placeholder = document.querySelector('img.pswp__img--placeholder');
      const { x, y, w } = lightbox.pswp.getThumbBounds();
      window.start = { x, y, w, pixels: placeholder.naturalWidth };
    });
    lightbox.on('initialZoomInEnd', () => Object.assign(window, { hasZoomed: true }));
  });
  await page.locator('cached-image').click();
  await page.waitForFunction(() => window.hasZoomed);
  expect(await page.evaluate(() => start)).toEqual({ x: 40, y: 40, w: 150, pixels: 150 });
  expect(await page.evaluate(() => lightbox.pswp.opener._animateZoom)).toBe(true);
  await expect(page.locator('img.pswp__img[src$="red.jpg"]')).toHaveJSProperty(
    'naturalWidth',
    2400,
  );
});

test('a ThumbHash fills the element until its picture has come', async ({
  project,
  site,
  profile,
}) => {
  const app = createApp(project, { folders: ['vite', 'thumbhash'], recipes: ['Vite'] });
  const [, recipe] = readFileSync('docs/element.md', 'utf8').match(
    /^(\/\/ src\/placeholder.ts.*?)^```/ms,
  );
  addFile(app, 'src/placeholder.ts', recipe);
  await sh(app, 'npx vite build');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));
  const held = origin.hold('/photos/red.jpg', await photo(RED));
  const page = await visit(profile, origin.url);
  const element = page.locator('cached-image');
  const corners = async () => {
    const pixels = await sharp(await element.screenshot())
      .removeAlpha()
      .raw()
      .toBuffer();
    const rounded = (pixel) => [...pixel].map((value) => Math.round(value / 255)).join('');
    return [rounded(pixels.subarray(0, 3)), rounded(pixels.subarray(-3))];
  };
  await eventually(corners).toEqual(['001', '001']);
  origin.serve('/photos/red.jpg', await photo(RED));
  held.finish();
  await eventually(corners).toEqual(['100', '100']);
});
