import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from '../support/fixtures.js';
import { INSTALL, sh, test } from './project.js';

test('publint and attw find nothing', async ({ project }) => {
  const tarball = join(project, 'package.tgz');
  expect(await sh('.', `npx publint --strict "${tarball}"`)).toContain('All good');
  // The package is ESM only. Every other rule holds, under `moduleResolution: node` too.
  const report = await sh(
    '.',
    `npx attw "${tarball}" --ignore-rules cjs-resolves-to-esm --exclude-entrypoints element.css`,
  );
  for (const expected of ['node10', 'offline-image-cache/control', 'offline-image-cache/url']) {
    expect(report).toContain(expected);
  }
});

test('an install from a git URL builds, and its types need nothing else', async ({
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
});

test('the lock file names no registry', () => {
  expect(readFileSync('package-lock.json', 'utf8')).not.toContain('"resolved"');
});
