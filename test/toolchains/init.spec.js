import { spawnSync } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { hasKeptPage, keptCopies } from '../support/kept.js';
import { BLUE, photo, RED } from '../support/pictures.js';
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

const keptPaths = async (page) =>
  (await page.evaluate(keptCopies)).map(({ url }) => url.split('/').at(-1)).sort();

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
    const ownFiles = async () =>
      (await keptPaths(page)).filter((name) => !/-[\w-]{8}\.js/.test(name));
    await eventually(ownFiles).toEqual(['', 'main.js', 'page.js', 'style.css']);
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

const NGINX = '/usr/sbin/nginx';

/** Each gives the command that serves a folder on a port. */
const STATIC_SERVERS = {
  'npx serve': (_, port) => [
    'npx',
    'serve',
    '--no-clipboard',
    '--listen',
    `tcp://127.0.0.1:${port}`,
  ],
  'python3 -m http.server': (_, port) => [
    'python3',
    '-m',
    'http.server',
    '--bind',
    '127.0.0.1',
    port,
  ],
  nginx(folder, port) {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path .nginx/${kind};`,
    );
    const config = `daemon off; master_process off; pid .nginx/pid; events {}
      http {
        include /etc/nginx/mime.types; access_log off; ${temporary.join(' ')}
        server { listen 127.0.0.1:${port}; root ${folder}; }
      }`;
    addFile(folder, '.nginx/conf', config);
    return [NGINX, '-p', folder, '-c', '.nginx/conf', '-e', 'stderr'];
  },
};

for (const [name, command] of Object.entries(STATIC_SERVERS)) {
  test(`a folder behind ${name} opens offline after one visit, by its own links`, async ({
    project,
    profile,
    startProgram,
  }) => {
    const program = name === 'nginx' ? NGINX : name.split(' ')[0];
    test.skip(!!spawnSync(program, ['-h']).error, `${program} is not installed`);
    const app = await createSite(project);
    const home = readFileSync(join(app, 'index.html'), 'utf8').replace(
      '<head>',
      '$&<base href="/">',
    );
    for (const path of ['about.html', 'guide/index.html'])
      addFile(app, path, home.replace('A folder of HTML', path));
    await sh(app, `${INIT} . --pages`);
    const server = await startProgram(app, (port) => command(app, port));
    const titles = {
      '/': 'A folder of HTML',
      '/about.html': 'about.html',
      '/guide': 'guide/index.html',
    };
    for (const path of Object.keys(titles)) {
      const page = await visit(profile, server.url + path);
      await eventually(() => page.evaluate(hasKeptPage)).toBe(true);
      await eventually(() => disk(page)).toMatchObject({ entries: 2 });
    }

    await goOffline(profile, server);
    for (const [path, title] of Object.entries(titles)) {
      const page = await visit(profile, server.url + path);
      await expect(page).toHaveTitle(title);
      await expect(page.locator('body')).toHaveCSS('margin', '33px');
      await picture(page, 'red').toMatchObject({ colour: RED });
    }
  });
}

test("a second run renews our folder, and no run overwrites a file of the user's", async ({
  project,
}) => {
  const app = await createSite(project);
  const read = (path) => readFileSync(join(app, path), 'utf8');
  await sh(app, `${INIT} .`);
  const page = read('offline-image-cache/page.js');
  // As git checks it out on Windows.
  addFile(app, 'offline-image-cache/page.js', `${page.replaceAll('\n', '\r\n')}// Older.`);
  appendFileSync(join(app, 'sw.js'), '// Mine.');
  addFile(app, 'offline-image-cache/notes.txt', 'Mine.');
  const worker = read('sw.js');
  const printed = await sh(app, `${INIT} . --pages`);
  expect(printed).toMatch(/at its top.*\n\nimportScripts\('offline-image-cache\/pages.js'\);\n\n/);
  expect([read('sw.js'), read('offline-image-cache/page.js')]).toEqual([worker, page]);
  expect(readdirSync(join(app, 'offline-image-cache'))).toContain('sync.js');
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

test('a bad argument or folder gets a clear error, and changes nothing @full', async ({
  project,
}) => {
  const app = await createSite(project);
  const before = readdirSync(app);
  const errors = {
    '': /Name a command/,
    start: /no command "start"/,
    init: /Name a folder/,
    'init nowhere': /"nowhere" is not a folder/,
    'init main.js': /"main.js" is not a folder/,
    'init . photos': /"photos" is a second/,
    'init . --remove': /no worker that imports .* nothing to remove/,
    'init . --pages --remove': /not both/,
    'init . --page': /Unknown option '--page'/,
  };
  for (const [args, message] of Object.entries(errors)) {
    await expect(sh(app, `npx offline-image-cache ${args}`)).rejects.toThrow(message);
  }
  expect(readdirSync(app)).toEqual(before);
});
