// Builds released versions from this checkout's history, for tests that pair them with today's code.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** The commits that were released, oldest first. */
export const RELEASES = ['aecf0be', '6684579', 'ac67175'];
export const [FIRST_RELEASE] = RELEASES;
export const LAST_RELEASE = RELEASES.at(-1);

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const NO_RELEASE = 'the released commits are not in this checkout, so they cannot be built';

/** False in a shallow clone, and in a copy with no history. */
export function hasRelease() {
  const args = ['cat-file', '-e', `${FIRST_RELEASE}^{commit}`];
  return spawnSync('git', args, { cwd: ROOT }).status === 0;
}

const built = new Map();

/** Gives the code of a release's standalone files as `{ worker, client }`, for `site.library`. */
export function released(commit = FIRST_RELEASE) {
  if (!built.has(commit)) built.set(commit, buildRelease(commit));
  return built.get(commit);
}

async function buildRelease(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'image-cache-release-'));
  try {
    const archive = join(folder, 'source.tar');
    execFileSync('git', ['archive', '--output', archive, commit], { cwd: ROOT });
    execFileSync('tar', ['-xf', archive], { cwd: folder });

    await writeThreadScript(folder);
    const contents = ['client', 'client/element', 'url']
      .filter((entry) => existsSync(join(folder, entry)))
      .map((entry) => `export * from './${entry}/index.ts';`)
      .join('\n');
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

/** From the third release on, the build turns the resize thread into a string. */
async function writeThreadScript(folder) {
  const threads = join(folder, 'client/threads');
  if (!existsSync(join(threads, 'script.d.ts'))) return;
  const code = await bundle({ entryPoints: [join(threads, 'thread.ts')], format: 'iife' });
  writeFileSync(join(threads, 'script.js'), `export const script = ${JSON.stringify(code)};`);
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
