import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { hasKeptPage } from '../support/kept.js';
import { LASTING } from '../support/origin.js';
import { BLUE, photo, RED } from '../support/pictures.js';
import { addFile, createApp, useOptions } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, isStored, picture, visit } from './visitor.js';

const VITE = '../node_modules/vite/bin/vite.js';
const DEV = ['--host', '127.0.0.1', '--strictPort', '--config', 'vue.config.js'];

async function createVueApp(project) {
  const app = createApp(project, { folders: ['vite', 'vue'], recipes: ['Vue'] });
  addFile(app, 'public/photos/red.jpg', await photo(RED));
  addFile(app, 'public/photos/blue.jpg', await photo(BLUE));
  return app;
}

async function visitFirst(profile, server, complaints) {
  const page = await visit(profile, server.url, { complaints });
  await picture(page, 'red').toMatchObject({ url: '/photos/red.jpg?oic-w=240', colour: RED });
  await eventually(() => disk(page)).toMatchObject({ entries: 2 });
  return page;
}

async function expectOfflineAndEvict(profile, server) {
  await goOffline(profile, server);
  const page = await visit(profile, server.url, { pixelRatio: 2 });
  await picture(page, 'red').toEqual({ url: '/photos/red.jpg?oic-w=480', width: 480, colour: RED });

  expect(await page.evaluate(() => images.evict('/photos/red.jpg'))).toBe(true);
  await page.reload();
  await picture(page, 'red').toBe('broken');
  await picture(page, 'blue').toMatchObject({ width: 480, colour: BLUE });
}

test('Vue, built: one visit is enough to work offline at another pixel ratio', async ({
  project,
  site,
  profile,
}) => {
  const app = await createVueApp(project);
  await sh(app, 'npx vite build --config vue.config.js');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));

  await visitFirst(profile, origin);
  await expectOfflineAndEvict(profile, origin);
});

test('the dev server has the worker too, with a quiet console', async ({
  project,
  profile,
  startServer,
}) => {
  const server = await startServer(await createVueApp(project), VITE, DEV);
  const complaints = [];
  const page = await visitFirst(profile, server, complaints);
  expect(complaints).toEqual([]);
  // It does not cache the app, so the page has to stay open. It has not seen these widths.
  await server.stop();
  const show = (width) =>
    page.getByAltText('red').evaluate((image, width) => {
      image.srcset = `/photos/red.jpg?oic-w=${width}`;
    }, width);
  await show(100);
  await picture(page, 'red').toMatchObject({ width: 100, colour: RED });
  expect(await page.evaluate(() => images.evict('/photos/red.jpg'))).toBe(true);
  await show(120);
  await picture(page, 'red').toBe('broken');
});

test("with unpic, a CDN's widths are one family @full", async ({ project, site, profile }) => {
  const app = createApp(project, { folders: ['vite', 'cdn'], recipes: ['Vite', 'Image CDNs'] });
  useOptions(app);
  await sh(app, 'npx vite build');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));
  const headers = { ...LASTING, 'content-type': 'image/jpeg' };
  for (const [name, colour] of Object.entries({ red: RED, blue: BLUE })) {
    const body = await photo(colour, { width: 300, height: 200 });
    origin.serve(`/cdn-cgi/image/width=300/photos/${name}.jpg`, body, headers);
  }
  let page = await visit(profile, origin.url);
  await eventually(() => disk(page)).toMatchObject({ entries: 2 });

  await goOffline(profile, origin);
  page = await visit(profile, origin.url, { pixelRatio: 2 });
  const url = '/cdn-cgi/image/width=600/photos/red.jpg';
  await picture(page, 'red').toEqual({ url, width: 300, colour: RED });
  expect(await isStored(page, '/photos/red.jpg')).toBe(true);

  expect(await page.evaluate(() => images.evict('/photos/red.jpg'))).toBe(true);
  await page.reload();
  await picture(page, 'red').toBe('broken');
  await picture(page, 'blue').toMatchObject({ colour: BLUE });
});

/** Makes `create-vite`'s React app, and edits its config as the README says to. */
async function createReactApp(project, name) {
  await sh(project, `npx create-vite ${name} --template react-ts --no-interactive`);
  const app = join(project, name);
  const config = readFileSync(join(app, 'vite.config.ts'), 'utf8').replace(
    'react()',
    'react(), imageCache()',
  );
  addFile(
    app,
    'vite.config.ts',
    `import { imageCache } from 'offline-image-cache/vite';\n${config}`,
  );
  return app;
}

/** Runs in the page. How many of the template's pictures and icons show, and how many it has. */
function countPictures() {
  const images = [...document.images].map(({ naturalWidth }) => naturalWidth);
  const icons = [...document.querySelectorAll('use')].map((use) => use.getBBox().width);
  return [[...images, ...icons].filter(Boolean).length, images.length + icons.length];
}

for (const [i, base] of ['/', '/shop/', './'].entries()) {
  test(`create-vite's React app with the base ${base} opens offline after one visit, and evicts`, {
    tag: base === '/' ? [] : '@full',
  }, async ({ project, site, profile }) => {
    const app = await createReactApp(project, `react-${i}`);
    // Only so that the test can reach the control.
    appendFileSync(
      join(app, 'src/main.tsx'),
      "import { images } from 'virtual:offline-image-cache';\nObject.assign(window, { images });\n",
    );
    const types = readFileSync(join(app, 'tsconfig.app.json'), 'utf8');
    addFile(
      app,
      'tsconfig.app.json',
      types.replace('"vite/client"', '$&, "offline-image-cache/virtual"'),
    );
    await sh(app, `npx tsc -b && npx vite build --base ${base}`);
    const origin = await site.addOrigin();
    const path = base === '/' ? base : '/shop/';
    serveFolder(origin, join(app, 'dist'), path);
    // The template names its sprite from the root, whatever the base.
    origin.serve('/icons.svg', readFileSync(join(app, 'dist/icons.svg')), {
      'content-type': 'image/svg+xml',
    });
    const complaints = [];
    let page = await visit(profile, origin.url + path, { complaints });
    const hero = await page.locator('img.base').evaluate(({ src }) => src);
    for (const url of [hero, '/icons.svg']) await eventually(() => isStored(page, url)).toBe(true);
    expect(complaints).toEqual([]);
    const [, count] = await page.evaluate(countPictures);
    expect(count).toBeGreaterThan(8);
    await eventually(() => page.evaluate(hasKeptPage)).toBe(true);
    // Online, a link gets what the server has.
    expect((await page.goto(hero)).headers()['content-type']).toBe('image/png');
    await page.close();

    await goOffline(profile, origin);
    page = await visit(
      profile,
      `${origin.url}${path}${base === './' ? 'route' : 'a/deep/link?q=1'}`,
    );
    await eventually(() => page.evaluate(countPictures)).toEqual([count, count]);
    expect(await page.evaluate((url) => images.evict(url), hero)).toBe(true);
    await page.reload();
    await eventually(() => page.evaluate(countPictures)).toEqual([count - 1, count]);
  });
}

test('a bad option of the plugin fails the build with its cause @full', async ({ project }) => {
  const errors = {
    "{ option: 'a.ts' }":
      /options.option must be left out; the known names are options, name, pages/,
    "{ pages: 'no' }": /options.pages must be a boolean/,
    "{ options: 'nowhere.ts' }": /nowhere.ts, and there is no such file/,
    "{ options: 'src/main.js' }": /must have the worker's options as its default export/,
  };
  const app = createApp(project, { folders: ['vite'], recipes: ['Vite'] });
  const config = readFileSync(join(app, 'vite.config.ts'), 'utf8');
  addFile(app, 'src/main.js', 'export const options = {};');
  for (const [options, message] of Object.entries(errors)) {
    addFile(app, 'vite.config.ts', config.replace('imageCache()', `imageCache(${options})`));
    await expect(sh(app, 'npx vite build')).rejects.toThrow(message);
  }
});
