import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { hasKeptPage } from '../support/kept.js';
import { BLUE, GREEN, photo, RED } from '../support/pictures.js';
import { addFile, createApp } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, isStored, picture, visit } from './visitor.js';

const NEXT = '../node_modules/next/dist/bin/next';
/** Half of this screen is 1,200 device pixels. Half of the usual one is 500, which asks for 640. */
const OTHER_SCREEN = { width: 1200, pixelRatio: 2 };

async function build(project, recipes) {
  const app = createApp(project, { folders: ['next'], recipes });
  appendFileSync(join(app, 'app/images.js'), 'globalThis.images = images;\n');
  appendFileSync(join(app, 'instrumentation-client.js'), "import './app/images.js';\n");
  for (const [name, colour] of Object.entries({ red: RED, green: GREEN, blue: BLUE })) {
    addFile(app, `public/photos/${name}.jpg`, await photo(colour));
  }
  await sh(app, 'npx offline-image-cache init public --pages && npx next build');
  return app;
}

/** Red and blue are shown before there is a worker. Green is hidden, and only prefetched. */
async function visitFirst(profile, server, redUrl) {
  const page = await visit(profile, server.url);
  await eventually(() => disk(page)).toMatchObject({ entries: 2 });
  const timing = await page.evaluate(
    (url) => performance.getEntriesByName(location.origin + url)[0].toJSON(),
    redUrl,
  );
  expect(timing.workerStart).toBe(0);
  expect(await isStored(page, '/photos/red.jpg')).toBe(true);
  expect(await isStored(page, '/photos/green.jpg')).toBe(false);

  const result = await page.evaluate(() => images.prefetch(['/photos/green.jpg']));
  expect(result).toEqual({ stored: ['/photos/green.jpg'], failed: [] });
  await eventually(() => page.evaluate(hasKeptPage)).toBe(true);
}

async function expectEvicts(page) {
  expect(await page.evaluate(() => images.evict('/photos/red.jpg'))).toBe(true);
  expect(await isStored(page, '/photos/red.jpg')).toBe(false);
  await page.reload();
  await picture(page, 'red').toBe('broken');
  await picture(page, 'blue').toMatchObject({ colour: BLUE });
}

test('next/image on its own optimiser works offline on another screen, by source path', {
  tag: '@full',
}, async ({ nextProject, profile, startServer }) => {
  const app = await build(nextProject, ['Next.js']);
  const server = await startServer(app, NEXT, ['start', '--hostname', '127.0.0.1']);
  const url = (name, width) => `/_next/image?url=%2Fphotos%2F${name}.jpg&w=${width}&q=75`;
  await visitFirst(profile, server, url('red', 640));

  // Online, another width is the server's own. The first visit's 640 must not stand in for it.
  let page = await visit(profile, server.url, { width: 1600 });
  await picture(page, 'red').toEqual({ url: url('red', 828), width: 828, colour: RED });
  await eventually(() => disk(page)).toMatchObject({ entries: 5 });

  await goOffline(profile, server);
  page = await visit(profile, server.url);
  await picture(page, 'red').toEqual({ url: url('red', 640), width: 640, colour: RED });
  page = await visit(profile, server.url, OTHER_SCREEN);
  await picture(page, 'red').toEqual({ url: url('red', 1200), width: 828, colour: RED });
  await page.getByText('More').click();
  await picture(page, 'green').toMatchObject({ url: url('green', 1200), colour: GREEN });

  await expectEvicts(page);
  expect((await disk(page)).entries).toBe(3);
});

test('a static export with imageLoader makes each width offline, from one download', {
  tag: '@full',
}, async ({ nextProject, site, profile }) => {
  const app = await build(nextProject, ['Next.js', 'Static export']);
  await sh(app, 'npx offline-image-cache init out --pages');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'out'));
  const url = (name, width) => `/photos/${name}.jpg?oic-w=${width}`;
  await visitFirst(profile, origin, url('red', 640));
  expect(origin.count('/photos/red.jpg')).toBe(1);

  await goOffline(profile, origin);
  const page = await visit(profile, origin.url, OTHER_SCREEN);
  await picture(page, 'red').toEqual({ url: url('red', 1200), width: 1200, colour: RED });
  await page.getByText('More').click();
  await picture(page, 'green').toEqual({ url: url('green', 1200), width: 1200, colour: GREEN });

  await expectEvicts(page);
  expect((await disk(page)).entries).toBe(2);
});
