// The manual's badges, each built as it stands there.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { LASTING } from '../support/origin.js';
import { RED, solid } from '../support/pictures.js';
import { addFile } from './manual.js';
import { INSTALL, sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { visit } from './visitor.js';

const blocks = readFileSync('docs/frameworks.md', 'utf8').split(/^```.*\n/m);

function copyApp(app, framework, file) {
  cpSync(`test/toolchains/badges/${framework}`, app, { recursive: true });
  cpSync('test/toolchains/badges/index.html', join(app, 'index.html'));
  addFile(
    app,
    file,
    blocks.find((block) => block.split('\n')[0].includes(file)),
  );
}

/** Runs in the page. */
function countWatchers() {
  const watchStatus = images.watchStatus.bind(images);
  window.watchers = 0;
  images.watchStatus = (...args) => {
    const stop = watchStatus(...args);
    watchers++;
    return () => {
      watchers--;
      stop();
    };
  };
}

async function expectBadgeToFollow(app, { site, profile }) {
  await sh(app, 'npx vite build');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));
  origin.serve('/photos/', solid(RED), LASTING);
  const page = await visit(profile, origin.url);
  const other = await visit(profile, origin.url);
  const badge = page.getByText('Available offline');
  await page.evaluate(countWatchers);

  await page.evaluate(() => show('/photos/a.png'));
  await other.evaluate(() => images.prefetch(['/photos/a.png']));
  await expect(badge).toBeVisible();
  await page.evaluate(() => show('/photos/b.png'));
  await expect(badge).toBeHidden();
  await other.evaluate(() => images.prefetch(['/photos/b.png']));
  await expect(badge).toBeVisible();
  await other.evaluate(() => images.evict('/photos/b.png'));
  await expect(badge).toBeHidden();

  expect(await page.evaluate(() => watchers)).toBe(1);
  await page.evaluate(() => show(null));
  await eventually(() => page.evaluate(() => watchers)).toBe(0);
}

for (const [name, file] of Object.entries({ React: 'src/Badge.tsx', Vue: 'src/Badge.vue' })) {
  test(`the badge for ${name} follows its image`, async ({ project, site, profile }) => {
    const app = join(project, `badge-${name}`);
    copyApp(app, name.toLowerCase(), file);
    await expectBadgeToFollow(app, { site, profile });
  });
}

test('the badge for Svelte follows its image', { tag: '@full' }, async ({
  tarball,
  emptyFolder: app,
  site,
  profile,
}) => {
  copyApp(app, 'svelte', 'src/Badge.svelte');
  await sh(app, `${INSTALL} "${tarball}"`);
  await expectBadgeToFollow(app, { site, profile });
});
