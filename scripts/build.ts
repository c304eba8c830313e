// Builds dist/: modules and types for bundlers, and self-contained files for sites without one.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { bundle, bundleEntries } from './bundle.js';
import { buildSiteModules } from './site.js';

const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

rmSync('dist', { recursive: true, force: true });
for (const side of [
  'url',
  'sw',
  'client',
  'sync',
  'setup',
  'setup/page',
  'setup/worker',
  'pages/worker',
]) {
  const args = [join(typescript, 'bin/tsc'), '--project', side, '--noEmit', 'false'];
  execFileSync(process.execPath, args, { stdio: 'inherit' });
}

const thread = await bundle({ entryPoints: ['dist/client/threads/thread.js'], format: 'iife' });
writeFileSync(
  'dist/client/threads/script.js',
  `export const script = ${JSON.stringify(thread)};\n`,
);

const standalone = {
  'sw.js': await bundle({
    entryPoints: ['dist/sw/index.js'],
    format: 'iife',
    globalName: 'offlineImageCache',
  }),
  'client.js': await bundleEntries('client', 'client/element', 'url'),
  'sync.js': await bundleEntries('sync'),
};
mkdirSync('dist/standalone');
copyFileSync('client/element/element.css', 'dist/standalone/element.css');
for (const [name, code] of Object.entries(standalone)) {
  writeFileSync(join('dist/standalone', name), code);
}

// What `init` and the Vite plugin put into a site, besides those.
await buildSiteModules('dist/site/page');
const script = (entry: string, globalName?: string): Promise<string> =>
  bundle({ entryPoints: [entry], format: 'iife', globalName });
const site = {
  'no-worker.js': await bundle({ entryPoints: ['dist/setup/page/no-worker.js'] }),
  'pages.js': await script('dist/pages/worker/index.js', 'offlineImageCachePages'),
  'remove.js': await script('dist/setup/worker/remove.js', 'offlineImageCache'),
};
for (const [name, code] of Object.entries(site)) writeFileSync(join('dist/site', name), code);
for (const bundled of ['setup/worker', 'pages/worker'])
  rmSync(`dist/${bundled}`, { recursive: true });
copyFileSync('setup/virtual.d.ts', 'dist/setup/virtual.d.ts');
chmodSync('dist/setup/cli.js', 0o755);
