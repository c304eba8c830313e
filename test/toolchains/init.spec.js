import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { BLUE, photo, RED } from '../support/pictures.js';
import { html, script } from '../support/site.js';
import { addFile, createApp } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, picture, visit } from './visitor.js';

const INIT = 'npx offline-image-cache init';

async function createSite(project) {
  const app = createApp(project, { folders: ['site'], recipes: [] });
  addFile(app, 'photos/red.jpg', await photo(RED));
  addFile(app, 'photos/blue.jpg', await photo(BLUE));
  return app;
}

const keptPaths = (page) =>
  page.evaluate(async () => {
    const name = (await caches.keys()).find((each) => each.includes('pages'));
    const keys = name ? await (await caches.open(name)).keys() : [];
    return keys.map(({ url }) => url.split('/').at(-1)).sort();
  });

for (const base of ['/', '/shop/']) {
  test(`a folder of HTML at ${base} opens offline after one visit, and evicts`, async ({
    project,
    site,
    profile,
  }) => {
    const app = await createSite(project);
    await sh(app, `${INIT} . --pages`);
    const origin = await site.addOrigin();
    serveFolder(origin, app, base);
    const complaints = [];
    let page = await visit(profile, origin.url + base, { complaints });
    await eventually(() => disk(page)).toMatchObject({ entries: 2 });
    await eventually(() => keptPaths(page)).toEqual(['', 'main.js', 'page.js', 'style.css']);
    expect([complaints, origin.log.filter(({ path }) => path === base).length]).toEqual([[], 1]);

    await goOffline(profile, origin);
    page = await visit(profile, origin.url + base);
    await expect(page.locator('body')).toHaveCSS('margin', '33px');
    await picture(page, 'red').toMatchObject({ colour: RED });
    expect(await page.evaluate(() => images.evict('photos/red.jpg'))).toBe(true);
    await page.reload();
    await picture(page, 'red').toBe('broken');
    await picture(page, 'blue').toMatchObject({ colour: BLUE, width: 200 });
  });
}

test('--pages keeps nothing private, and of other origins what allows CORS', async ({
  project,
  site,
  profile,
}) => {
  const app = await createSite(project);
  await sh(app, `${INIT} . --pages`);
  const [origin, cdn] = [await site.addOrigin(), await site.addOrigin()];
  serveFolder(origin, app);
  const scripts = [
    cdn.serve('/open.js', script(''), { 'access-control-allow-origin': '*' }),
    cdn.serve('/closed.js', script('')),
    origin.serve('/me.js', script(''), { 'cache-control': 'private' }),
  ];
  const body = `<script type="module" src="/main.js"></script>${scripts.map((src) => `<script src="${src}"></script>`).join('')}`;
  const serve = (path, headers) => origin.serve(path, html(body, headers));
  const page = await visit(profile, serve('/first', { 'cache-control': 'private, max-age=60' }));
  await page.goto(serve('/changing', {}));
  await eventually(() => keptPaths(page)).toContain('changing');
  await page.goto(serve('/changing', { 'cache-control': 'no-store' }));
  await page.goto(serve('/cookie', { vary: 'Cookie' }));
  await page.goto(serve('/last', {}));
  await eventually(() => keptPaths(page)).toEqual(['last', 'main.js', 'open.js', 'page.js']);
});

test("a second run renews our folder, and no run overwrites a file of the user's", async ({
  project,
}) => {
  const app = await createSite(project);
  const read = (path) => readFileSync(join(app, path), 'utf8');
  await sh(app, `${INIT} .`);
  const page = read('offline-image-cache/page.js');
  appendFileSync(join(app, 'offline-image-cache/page.js'), '// Older.');
  appendFileSync(join(app, 'sw.js'), '// Mine.');
  addFile(app, 'offline-image-cache/notes.txt', 'Mine.');
  const worker = read('sw.js');
  const printed = await sh(app, `${INIT} . --pages`);
  expect(printed).toMatch(/at its top.*\n\nimportScripts\('offline-image-cache\/pages.js'\);\n\n/);
  expect([read('sw.js'), read('offline-image-cache/page.js')]).toEqual([worker, page]);
  expect(read('offline-image-cache/notes.txt')).toBe('Mine.');

  writeFileSync(join(app, 'offline-image-cache/worker.js'), 'Mine.');
  await expect(sh(app, `${INIT} .`)).rejects.toThrow(
    /worker.js is there, and init has not written it/,
  );
  expect(read('offline-image-cache/worker.js')).toBe('Mine.');

  addFile(app, 'other/service-worker.js', '// Mine.');
  expect(await sh(app, `${INIT} other`)).toMatch(
    /Left other.service-worker.js.*registerImageCache/s,
  );
  expect(readdirSync(join(app, 'other'))).not.toContain('sw.js');
});

test('a bad argument or folder gets a clear error, and changes nothing', async ({ project }) => {
  const app = await createSite(project);
  const before = readdirSync(app);
  const errors = {
    '': /Name a command/,
    start: /no command "start"/,
    init: /Name a folder/,
    'init nowhere': /"nowhere" is not a folder/,
    'init main.js': /"main.js" is not a folder/,
    'init . photos': /"photos" is a second/,
    'init . --page': /Unknown option '--page'/,
  };
  for (const [args, message] of Object.entries(errors)) {
    await expect(sh(app, `npx offline-image-cache ${args}`)).rejects.toThrow(message);
  }
  expect(readdirSync(app)).toEqual(before);
});
