import type { ResolvedConfig, Rollup } from 'vite';
import { packaged } from '../packaged.js';

/** A classic script that starts the cache, with the options in `optionsFile`. */
export async function cacheScript(
  config: ResolvedConfig,
  name: string,
  optionsFile: string | undefined,
): Promise<string> {
  const options = await optionsScript(config, optionsFile);
  const wrongName = 'Give name to imageCache() in the Vite config, since the page needs it too.';
  return `(() => {
${packaged('standalone/sw.js')}
${options}
const name = ${JSON.stringify(name)};
if ((given.default.name ?? name) !== name) throw new Error(${JSON.stringify(wrongName)});
offlineImageCache.registerImageCache({ ...given.default, name });
})();`;
}

/**
 * A classic script that deletes what the library has stored. The app's own worker stays registered.
 * It has the options, since `partition` may yet have to name the user of a photo that waits.
 */
export function removalScript(name: string, options: string, unregisters: boolean): string {
  return `(() => {
${packaged('site/remove.js')}
${options}
offlineImageCache.registerImageCache({ ...given.default, name: ${JSON.stringify(name)} });
${unregisters ? 'offlineImageCache.unregister({ withPrecache: true });' : ''}
})();`;
}

/** Gives code that puts the options module's exports into `given`. */
export async function optionsScript(config: ResolvedConfig, file?: string): Promise<string> {
  return file ? bundle(config, file) : 'var given = { default: {} };';
}

async function bundle(
  { root, base, mode, envDir, envPrefix, define, resolve }: ResolvedConfig,
  entry: string,
): Promise<string> {
  const { build } = await import('vite');
  const [result] = (await build({
    root,
    base,
    mode,
    envDir,
    envPrefix,
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    resolve: { alias: resolve.alias },
    // Workbox's plugins read this.
    define: { 'process.env.NODE_ENV': '"production"', ...define },
    build: {
      write: false,
      lib: { entry, name: 'given', fileName: 'given', formats: ['iife'] },
      rollupOptions: { output: { exports: 'named' } },
    },
  })) as Rollup.RollupOutput[];
  const chunk = result?.output[0];
  if (chunk?.exports.includes('default')) return chunk.code;
  throw new Error(`imageCache: ${entry} must have the worker's options as its default export.`);
}
