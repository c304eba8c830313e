import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { LASTING } from '../support/origin.js';
import { BLUE, photo, RED } from '../support/pictures.js';
import { addFile, createApp } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, isStored, picture, visit } from './visitor.js';

const VITE = '../node_modules/vite/bin/vite.js';
const DEV = ['--host', '127.0.0.1', '--strictPort'];

async function createVueApp(project, ...moreRecipes) {
  const recipes = ['Vite', 'Vue', ...moreRecipes];
  const app = createApp(project, { folders: ['vite', 'vue'], recipes });
  addFile(app, 'public/photos/red.jpg', await photo(RED));
  addFile(app, 'public/photos/blue.jpg', await photo(BLUE));
  return app;
}

async function visitFirst(profile, server) {
  const page = await visit(profile, server.url);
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
  await sh(app, 'npx vite build');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));

  await visitFirst(profile, origin);
  await expectOfflineAndEvict(profile, origin);
});

test("Vue, under Vite's dev server: a module worker stores, works offline and evicts", async ({
  project,
  profile,
  startServer,
}) => {
  const server = await startServer(await createVueApp(project), VITE, DEV);

  const page = await visitFirst(profile, server);
  await page.reload();
  await picture(page, 'red').toMatchObject({ width: 240 });
  await expectOfflineAndEvict(profile, server);
});

test('the dev server without the plugin registers a module worker', async ({
  project,
  profile,
  startServer,
}) => {
  const app = await createVueApp(project, 'Dev server without the plugin');
  const server = await startServer(app, VITE, [...DEV, '--config', 'no-plugin.config.js']);
  const page = await visitFirst(profile, server);

  // Nothing caches this app's shell, so the page has to stay open. It has not seen these widths.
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

test("with unpic, a CDN's widths are one family", async ({ project, site, profile }) => {
  const app = createApp(project, { folders: ['vite', 'cdn'], recipes: ['Vite', 'Image CDNs'] });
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
