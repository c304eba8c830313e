import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { photo, RED, solid } from '../support/pictures.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';

const apps = {
  'Vite with injectManifest and React': {
    folder: 'inject-manifest',
    build: 'npx tsc && npx vite build',
    says: 'network',
  },
  'a Serwist worker': {
    folder: 'serwist',
    build: 'npx esbuild main.js sw.js --bundle --minify --outdir=dist && cp index.html dist',
  },
};

for (const [title, { folder, build, says }] of Object.entries(apps)) {
  test(`${title} builds, works offline and evicts @full`, async ({ project, site, profile }) => {
    await sh(join(project, folder), build);
    const origin = await site.addOrigin();
    serveFolder(origin, join(project, folder, 'dist'));
    origin.serve('/photos/plain.png', solid(RED));
    origin.serve('/photos/large.jpg', await photo(RED));
    const open = async () => {
      const page = await profile.newPage();
      await page.goto(origin.url);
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
