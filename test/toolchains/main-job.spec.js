// The library's main job, from the packed tarball, under each set-up and in each engine.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Browser } from '../support/browser.js';
import { readFolder } from '../support/builds.js';
import { eventually, expect } from '../support/fixtures.js';
import { Host } from '../support/host.js';
import { BLUE, photo, RED } from '../support/pictures.js';
import { Visitor } from '../support/visitor.js';
import { addFile, createApp } from './manual.js';
import { sh, test } from './project.js';

const SET_UPS = {
  async 'the Vite plugin'(folder) {
    const app = createApp(folder, { folders: ['site'], recipes: ['Vite'] });
    addFile(
      app,
      'main.js',
      "import { images } from 'virtual:offline-image-cache';\nwindow.images = images;",
    );
    addFile(
      app,
      'index.html',
      readFileSync(join(app, 'index.html'), 'utf8')
        .replace(/<script.*page\.js.*/, '')
        .replaceAll('"photos', '"/photos'),
    );
    await addPhotos(join(app, 'public'));
    await sh(app, 'npx vite build');
    return join(app, 'dist');
  },
  async init(folder) {
    const app = createApp(folder, { folders: ['site'], recipes: [] });
    await addPhotos(app);
    await sh(app, 'npx offline-image-cache init . --pages');
    return app;
  },
};

async function addPhotos(folder) {
  addFile(folder, 'photos/red.jpg', await photo(RED));
  addFile(folder, 'photos/blue.jpg', await photo(BLUE));
}

/** Runs in the page. */
const look = () => ({
  hasScripts: !!window.images,
  margin: getComputedStyle(document.body).marginTop,
  shown: [...document.images].filter(({ naturalWidth }) => naturalWidth).map(({ alt }) => alt),
});

for (const [name, build] of Object.entries(SET_UPS)) {
  for (const engine of ['chromium', 'firefox', 'webkit']) {
    test(
      `${name}: after one visit and a restart, all shows offline in ${engine}, and one is evicted`,
      engine === 'chromium' ? {} : { tag: '@full' },
      async ({ project }) => {
        const [host, browser] = [await Host.create(), new Browser(engine)];
        try {
          host.deploy({ files: readFolder(await build(project)) });
          const tab = new Visitor(browser, host);
          await tab.visit('/');
          await eventually(() => tab.run(async () => (await images.stats()).disk.entries)).toBe(2);
          // WebKit's tabs are frames of this page, which must open offline too.
          if (engine === 'webkit') {
            await tab.run(
              async () => void (await fetch('/host', { headers: { accept: 'text/html' } })),
            );
            await eventually(() => tab.kept()).toContain('/host');
          }
          await tab.close();
          await host.stop();
          await browser.quit();

          await tab.open('/');
          await eventually(() => tab.run(look)).toEqual({
            hasScripts: true,
            margin: '33px',
            shown: ['red', 'blue'],
          });
          expect(await tab.run(() => images.evict('/photos/red.jpg'))).toBe(true);
          await tab.open('/');
          await eventually(() => tab.run(look)).toEqual({
            hasScripts: true,
            margin: '33px',
            shown: ['blue'],
          });
        } finally {
          await browser.dispose();
          await host.stop();
        }
      },
    );
  }
}
