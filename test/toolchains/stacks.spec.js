// Frameworks that have a build of their own. Each is installed apart, as their tools do not mix.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { hasKeptPage, keptCopies } from '../support/kept.js';
import { BLUE, GREEN, photo, RED, solid } from '../support/pictures.js';
import { addFile, recipe } from './manual.js';
import { INSTALL, sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, picture, visit } from './visitor.js';

async function build({ tarball, emptyFolder: app }, name, { assets = 'public', command }) {
  cpSync(`test/toolchains/stacks/${name.toLowerCase()}`, app, { recursive: true });
  for (const [path, code] of recipe(name)) addFile(app, path, code);
  addFile(app, `${assets}/photos/red.jpg`, await photo(RED));
  addFile(app, `${assets}/photos/blue.jpg`, await photo(BLUE));
  addFile(app, `${assets}/icons/logo.png`, solid(GREEN));
  await sh(app, `${INSTALL} "${tarball}" && ${command}`);
  return app;
}

/** Gives the page, which is offline. `isReady` says that the app has kept its own files. */
async function expectOfflineAndEvict(profile, server, isReady) {
  const complaints = [];
  let page = await visit(profile, server.url, { complaints });
  await eventually(() => disk(page)).toMatchObject({ entries: 2 });
  await eventually(() => page.evaluate(isReady)).toBe(true);
  expect(complaints).toEqual([]);

  await goOffline(profile, server);
  page = await visit(profile, server.url, { pixelRatio: 2 });
  await picture(page, 'red').toMatchObject({ colour: RED });
  expect(await page.evaluate(() => images.evict('/photos/red.jpg'))).toBe(true);
  await page.reload();
  await picture(page, 'red').toBe('broken');
  await picture(page, 'blue').toMatchObject({ colour: BLUE });
  return page;
}

test('SvelteKit, built ahead and rendered by its server', { tag: '@full' }, async ({
  tarball,
  emptyFolder,
  site,
  profile,
  startServer,
}) => {
  const init = (folder) => `npx offline-image-cache init ${folder} --pages`;
  const command = `${init('static')} && npx vite build && ${init('build')}`;
  const app = await build({ tarball, emptyFolder }, 'SvelteKit', { assets: 'static', command });
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'build'));
  await expectOfflineAndEvict(profile, origin, hasKeptPage);

  const server = await startServer(app, 'node_modules/vite/bin/vite.js', [
    'preview',
    '--host',
    '127.0.0.1',
  ]);
  await expectOfflineAndEvict(
    profile,
    { url: `${server.url}/news`, stop: () => server.stop() },
    hasKeptPage,
  );
});

test('Docusaurus', { tag: '@full' }, async ({ tarball, emptyFolder, site, profile }) => {
  // It installs over a thousand packages.
  test.slow();
  const command = 'npx docusaurus build && npx offline-image-cache init build --pages';
  const app = await build({ tarball, emptyFolder }, 'Docusaurus', { assets: 'static', command });
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'build'));
  let page = await visit(profile, origin.url);
  await page.getByText('Read the guide').click();
  await expect(page.locator('h1')).toHaveText('Guide');
  await eventually(() => page.evaluate(keptCopies)).toContainEqual(
    expect.objectContaining({ kind: 'route' }),
  );
  await eventually(() => page.evaluate(hasKeptPage)).toBe(true);

  await expectOfflineAndEvict(profile, origin, hasKeptPage);
  page = await visit(profile, `${origin.url}/docs/guide`);
  await expect(page.locator('h1')).toHaveText('Guide');
});

test('Angular, with ngsw and NgOptimizedImage', { tag: '@full' }, async ({
  tarball,
  emptyFolder,
  site,
  profile,
}) => {
  const command = 'npx offline-image-cache init public && npx ng build';
  const app = await build({ tarball, emptyFolder }, 'Angular', { command });
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist/app/browser'));
  const hasInstalledApp = async () => /Version \w+/.test(await (await fetch('/ngsw/state')).text());
  const page = await expectOfflineAndEvict(profile, origin, hasInstalledApp);
  await picture(page, 'blue').toMatchObject({ url: '/photos/blue.jpg?oic-w=600', width: 600 });

  const widthOfPrecached = async () => (await (await fetch('/icons/logo.png')).blob()).size;
  expect(await page.evaluate(widthOfPrecached)).toBe(solid(GREEN).length);
  expect(origin.log.filter(({ status }) => status === 404)).toEqual([]);
});

test('Nuxt, with @nuxt/image', { tag: '@full' }, async ({
  tarball,
  emptyFolder,
  profile,
  startServer,
}) => {
  const command = 'npx offline-image-cache init public --pages && npx nuxt build';
  const app = await build({ tarball, emptyFolder }, 'Nuxt', { command });
  const server = await startServer(app, '.output/server/index.mjs', []);
  const page = await expectOfflineAndEvict(profile, server, hasKeptPage);
  await picture(page, 'blue').toMatchObject({ url: '/_ipx/w_400/photos/blue.jpg', width: 200 });
});
