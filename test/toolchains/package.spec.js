import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from '../support/fixtures.js';
import { recipe } from './manual.js';
import { INSTALL, sh, test } from './project.js';

test('publint and attw find nothing', async ({ tarball }) => {
  expect(await sh('.', `npx publint --strict "${tarball}"`)).toContain('All good');
  // The package is ESM only. Every other rule holds, under `moduleResolution: node` too.
  const report = await sh(
    '.',
    `npx attw "${tarball}" --ignore-rules cjs-resolves-to-esm --exclude-entrypoints element.css virtual`,
  );
  for (const expected of ['node10', 'offline-image-cache/sync', 'offline-image-cache/url']) {
    expect(report).toContain(expected);
  }
});

test('an install from a git URL builds, and its types need nothing else', { tag: '@full' }, async ({
  emptyFolder,
}) => {
  writeFileSync(join(emptyFolder, 'package.json'), '{ "type": "module" }');
  await sh(emptyFolder, `${INSTALL} "git+${pathToFileURL('.')}"`);
  writeFileSync(
    join(emptyFolder, 'main.ts'),
    `import { createImageClient } from 'offline-image-cache';
    import { defineCachedImage } from 'offline-image-cache/element';
    const client = createImageClient();
    defineCachedImage(client);
    console.log(await client.ready);`,
  );
  const tsc = join(process.cwd(), 'node_modules/.bin/tsc');
  await sh(emptyFolder, `"${tsc}" --strict --module nodenext --target es2022 main.ts`);
  expect(await sh(emptyFolder, 'node main.js')).toBe('direct\n');
  expect(await sh(emptyFolder, 'npx offline-image-cache init . --pages')).toContain('Wrote sw.js');
  expect(
    readdirSync(join(emptyFolder, 'node_modules')).filter((name) => /vite/.test(name)),
  ).toEqual([]);
});

test('a Vite app needs no other package', { tag: '@full' }, async ({ tarball, emptyFolder }) => {
  writeFileSync(join(emptyFolder, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(emptyFolder, 'index.html'), '<!doctype html>');
  for (const [path, code] of recipe('Vite')) writeFileSync(join(emptyFolder, path), code);
  await sh(emptyFolder, `${INSTALL} "${tarball}" vite@8.4.4 && npx vite build`);
  expect(existsSync(join(emptyFolder, 'node_modules/vite-plugin-pwa'))).toBe(false);
  expect(readFileSync(join(emptyFolder, 'dist/sw.js'), 'utf8')).toContain('index.html');
});

test('every link in the installed README and manual leads somewhere', ({ project }) => {
  const root = join(project, 'node_modules/offline-image-cache');
  const docs = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
  const read = (file) => readFileSync(file, 'utf8').replace(/^```.*?^```/gms, '');
  const anchorsIn = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = ['README.md', ...docs.map((name) => `docs/${name}`)].flatMap((page) =>
    [...read(join(root, page)).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, path, anchor]) => {
        const file = path ? join(root, page, '..', path) : join(root, page);
        return !existsSync(file) || (anchor && !anchorsIn(file).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the lock file names no registry', () => {
  expect(readFileSync('package-lock.json', 'utf8')).not.toContain('"resolved"');
});
