// Builds the first release from this checkout's history, for tests that pair it with today's code.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const RELEASE = 'aecf0be';
const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const NO_RELEASE = `commit ${RELEASE} is not in this checkout, so it cannot be built`;

/** False in a shallow clone, and in a copy with no history. */
export function hasRelease() {
  return spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0;
}

let built;

/** Gives the code of its standalone files as `{ worker, client }`, for `site.library`. */
export function released() {
  built ??= buildRelease();
  return built;
}

async function buildRelease() {
  const folder = mkdtempSync(join(tmpdir(), 'image-cache-release-'));
  try {
    const archive = join(folder, 'source.tar');
    const paths = ['client', 'common', 'sw', 'tsconfig.json'];
    execFileSync('git', ['archive', '--output', archive, RELEASE, ...paths], { cwd: ROOT });
    execFileSync('tar', ['-xf', archive], { cwd: folder });

    const contents =
      "export * from './client/index.ts'; export * from './client/element/index.ts';";
    return {
      worker: await bundle({
        entryPoints: [join(folder, 'sw/index.ts')],
        format: 'iife',
        globalName: 'offlineImageCache',
      }),
      client: await bundle({ stdin: { contents, resolveDir: folder }, format: 'esm' }),
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function bundle(options) {
  const { outputFiles } = await build({
    bundle: true,
    target: 'es2022',
    define: { 'process.env.NODE_ENV': '"production"' },
    nodePaths: [join(ROOT, 'node_modules')],
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}
