// Builds dist/: modules and types for bundlers, and self-contained files for sites without one.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { shipped } from './bundle.js';

const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

rmSync('dist', { recursive: true, force: true });
for (const side of ['sw', 'client']) {
  const args = [join(typescript, 'bin/tsc'), '--project', side, '--noEmit', 'false'];
  execFileSync(process.execPath, args, { stdio: 'inherit' });
}

const contents = "export * from './index.js'; export * from './element/index.js';";
mkdirSync('dist/standalone');
writeFileSync(
  'dist/standalone/sw.js',
  await shipped({
    entryPoints: ['dist/sw/index.js'],
    format: 'iife',
    globalName: 'offlineImageCache',
  }),
);
writeFileSync(
  'dist/standalone/client.js',
  await shipped({ stdin: { contents, resolveDir: 'dist/client' } }),
);
