import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { photo, RED, solid } from '../support/pictures.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';

const STANDALONE = '../node_modules/offline-image-cache/dist/standalone';

const apps = {
  'Vite with injectManifest and React': {
    folder: 'inject-manifest',
    build: 'npx tsc && npx vite build',
    says: 'network',
  },
  'an app under a sub-path': {
    folder: 'inject-manifest',
    build: 'npx vite build --base /shop/',
    base: '/shop/',
  },
  'generateSW with importScripts': {
    folder: 'generate-sw',
    build: `cp ${STANDALONE}/sw.js public/offline-image-cache.js && npx vite build`,
  },
  'a site with no bundler': {
    folder: 'no-bundler',
    build: `mkdir dist && cp *.* dist && cp -r ${STANDALONE} dist/vendor`,
  },
  'a Serwist worker': {
    folder: 'serwist',
    build: 'npx esbuild main.js sw.js --bundle --minify --outdir=dist && cp index.html dist',
  },
};

for (const [title, { folder, build, base = '/', says }] of Object.entries(apps)) {
  test(`${title} builds, works offline and evicts`, async ({ project, site, profile }) => {
    await sh(join(project, folder), build);
    const origin = await site.addOrigin();
    serveFolder(origin, join(project, folder, 'dist'), base);
    origin.serve(`${base}photos/plain.png`, solid(RED));
    origin.serve(`${base}photos/large.jpg`, await photo(RED));
    const open = async () => {
      const page = await profile.newPage();
      await page.goto(origin.url + base);
      await expect(page.locator('cached-image')).toHaveAttribute('state', 'loaded');
      await expect(page.getByAltText('Plain')).toHaveJSProperty('naturalWidth', 8);
      return page;
    };

    let page = await open();
    const disk = () => page.evaluate(async () => (await client.stats()).disk);
    await eventually(disk).toMatchObject({ entries: 2, limits: { maxEntries: 123 } });

    await origin.stop();
    await profile.quit();
    page = await open();
    expect(await page.evaluate(() => client.evict('photos/large.jpg'))).toBe(true);
    await expect(page.locator('cached-image')).toHaveAttribute('state', 'error');
    if (says) await expect(page.locator('output')).toHaveText(says);
    expect((await disk()).entries).toBe(1);
  });
}
