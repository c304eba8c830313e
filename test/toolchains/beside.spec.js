// The packed library beside other tools. Each stack is installed apart, as their tools do not mix.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { readFolder } from '../support/builds.js';
import { eventually, expect } from '../support/fixtures.js';
import { Host } from '../support/host.js';
import { BLUE, RED, solid } from '../support/pictures.js';
import { Visitor } from '../support/visitor.js';
import { addFile, recipe } from './manual.js';
import { INSTALL, sh, test } from './project.js';

async function install({ tarball, emptyFolder: app }, stack, heading) {
  cpSync(`test/toolchains/stacks/${stack}`, app, { recursive: true });
  for (const [path, code] of heading ? recipe(heading) : []) addFile(app, path, code);
  addFile(app, 'public/red.png', solid(RED));
  addFile(app, 'public/blue.png', solid(BLUE));
  await sh(app, `${INSTALL} "${tarball}"`);
  return app;
}

/** Runs in the page. The `alt` of each image that shows, once the app's scripts have run. */
const shownImages = () =>
  window.images &&
  [...document.images].filter(({ naturalWidth }) => naturalWidth).map(({ alt }) => alt);

/** After `visit`, each of `routes` must open offline with its heading and its images. */
async function expectOfflineAndEvict(profile, folder, visit, routes) {
  const host = await Host.create();
  host.deploy({ files: readFolder(folder) });
  const tab = new Visitor(profile, host);
  try {
    await visit(tab);
    await eventually(() => tab.run(async () => (await window.images?.stats())?.disk.entries)).toBe(
      2,
    );
  } finally {
    await tab.close();
    await host.stop();
  }
  await profile.quit();

  for (const [path, heading] of Object.entries(routes)) {
    await tab.open(path);
    await expect(tab.page.locator('h1')).toContainText(heading);
    await eventually(() => tab.run(shownImages)).toEqual(['red', 'blue']);
  }
  expect(await tab.run(() => images.evict('/red.png'))).toBe(true);
  await tab.page.reload();
  await eventually(() => tab.run(shownImages)).toEqual(['blue']);
  await tab.close();
}

test.describe('beside', { tag: '@full' }, () => {
  test('VitePress: the build says what to import, and then every page opens offline', async ({
    tarball,
    emptyFolder,
    profile,
  }) => {
    const app = await install({ tarball, emptyFolder }, 'vitepress', 'VitePress');
    const [, theme] = recipe('VitePress').find(([path]) => path.includes('theme'));
    addFile(app, '.vitepress/theme/index.js', "export { default } from 'vitepress/theme';");
    expect(await sh(app, 'npx vitepress build 2>&1')).toContain(
      "import 'virtual:offline-image-cache';",
    );

    const reach =
      "import { images } from 'virtual:offline-image-cache';\nglobalThis.images = images;";
    addFile(app, '.vitepress/theme/index.js', theme + reach);
    expect(await sh(app, 'npx vitepress build 2>&1')).not.toContain('imageCache');
    await expectOfflineAndEvict(profile, join(app, '.vitepress/dist'), (tab) => tab.visit('/'), {
      '/': 'Home',
      '/guide.html': 'Guide',
    });
  });

  test('React Router in SPA mode', async ({ tarball, emptyFolder, profile }) => {
    const app = await install({ tarball, emptyFolder }, 'react-router', 'React Router');
    await sh(app, 'npx react-router build');
    await expectOfflineAndEvict(profile, join(app, 'build/client'), (tab) => tab.visit('/'), {
      '/': 'Home',
      '/albums/7': 'Album 7',
    });
  });

  test('Turbo, with init', async ({ tarball, emptyFolder, profile }) => {
    const app = await install({ tarball, emptyFolder }, 'turbo');
    cpSync(
      join(app, 'node_modules/@hotwired/turbo/dist/turbo.es2017-esm.js'),
      join(app, 'public/turbo.js'),
    );
    await sh(app, 'npx offline-image-cache init public --pages');
    const visit = async (tab) => {
      await tab.visit('/');
      await tab.run(() => Object.assign(window, { isSameDocument: true }) && 0);
      await tab.page.getByText('Next').click();
      await expect(tab.page.locator('h1')).toHaveText('Second');
      expect(await tab.run(() => window.isSameDocument)).toBe(true);
      await tab.untilKept();
    };
    await expectOfflineAndEvict(profile, join(app, 'public'), visit, {
      '/': 'Home',
      '/second': 'Second',
    });
  });

  test("the app's own VitePWA(), of version 0.21 on Vite 5", async ({
    tarball,
    emptyFolder,
    profile,
  }) => {
    const app = await install({ tarball, emptyFolder }, 'own-pwa');
    await sh(app, 'npx vite build');
    await expectOfflineAndEvict(profile, join(app, 'dist'), (tab) => tab.open('/'), {
      '/': 'Home',
      '/albums/7': 'Home',
    });
  });

  test('Vite 5, with an options module and no name in package.json', async ({
    tarball,
    emptyFolder,
    profile,
  }) => {
    const app = await install({ tarball, emptyFolder }, 'own-pwa');
    const plugin = "import { imageCache } from 'offline-image-cache/vite';";
    addFile(
      app,
      'vite.config.js',
      `${plugin} export default { plugins: [imageCache({ options: 'options.js' })] };`,
    );
    addFile(app, 'options.js', 'export default { maxEntries: 123 };');
    await sh(app, 'npx vite build');
    const visit = async (tab) => {
      await tab.visit('/');
      expect(await tab.run(async () => (await images.stats()).disk.limits.maxEntries)).toBe(123);
      const code = await tab.run(async () =>
        (await fetch(document.querySelector('script[src]').src)).text(),
      );
      expect(code).not.toContain('vite:preloadError');
    };
    await expectOfflineAndEvict(profile, join(app, 'dist'), visit, { '/albums/7': 'Home' });
  });

  test('Mock Service Worker mocks at every load of the dev server', async ({
    tarball,
    emptyFolder,
    profile,
    startServer,
  }) => {
    const app = await install({ tarball, emptyFolder }, 'msw');
    await sh(app, 'npx msw init public --no-save');
    const server = await startServer(app, 'node_modules/vite/bin/vite.js', [
      '--host',
      '127.0.0.1',
      '--strictPort',
    ]);
    const page = await profile.newPage();
    for (let load = 0; load < 5; load++) {
      await page.goto(server.url);
      await expect(page.locator('h1')).toHaveText('mocked, direct');
    }
    await page.close();
  });
});
