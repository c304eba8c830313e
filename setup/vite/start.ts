// The module that starts the client, and the tag that loads it on every page.
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { normalizePath, type Plugin } from 'vite';
import type { Plan } from './plan.js';

const VIRTUAL = 'virtual:offline-image-cache';
const RESOLVED = `\0${VIRTUAL}`;
const PACKAGE = 'offline-image-cache';
/** Stands for the way from a chunk to the build's root, until the chunk has its place. */
const TO_ROOT = '__OFFLINE_IMAGE_CACHE_ROOT__';
const OUR_FOLDER = normalizePath(fileURLToPath(new URL('../..', import.meta.url)));
/** Vite's wrapper of an `import()`. A failure fires `vite:preloadError`, on which apps reload. */
const PRELOAD = /__vitePreload[\w$]*(?=\((?:async )?\(\) =>[^;]*?import\(["']([^"']+))/g;

export function startPlugin(plan: () => Plan): Plugin {
  let isLoaded = false;
  return {
    name: 'offline-image-cache',
    // Or the dev server finds it late, and reloads the page.
    config: () => ({ optimizeDeps: { include: [PACKAGE] } }),

    resolveId: (id) => (id === VIRTUAL ? RESOLVED : undefined),

    load(id, options) {
      if (id !== RESOLVED) return undefined;
      isLoaded = true;
      return options?.ssr ? clientModule({ name: plan().name }) : startModule(plan());
    },

    transformIndexHtml: {
      order: 'pre',
      handler: () =>
        plan().job === 'cache'
          ? [{ tag: 'script', attrs: { type: 'module' }, children: `import '${VIRTUAL}';` }]
          : [],
    },

    renderChunk(code, { fileName }, _options, { chunks }) {
      const folder = posix.dirname(fileName);
      const isOurs = (path: string): boolean =>
        !!chunks[posix.join(folder, path)]?.moduleIds.at(-1)?.startsWith(OUR_FOLDER);
      const result = code
        .replaceAll(TO_ROOT, `${posix.relative(folder, '.') || '.'}/`)
        .replace(PRELOAD, (name, path) => (isOurs(path) ? '(f=>f())'.padEnd(name.length) : name));
      return result === code ? undefined : { code: result, map: null };
    },

    generateBundle() {
      const { job, config } = plan();
      if (isLoaded || job !== 'cache' || !isForBrowser(this, config)) return;
      config.logger.warn(
        `imageCache: no page starts the cache, since Vite writes none of this build's HTML. Add this to a module that every page loads:\n\n  import '${VIRTUAL}';\n`,
      );
    },
  };
}

/** Vite 5 has no environments. */
export function isForBrowser(context: object, config: Plan['config']): boolean {
  const { environment } = context as { environment?: { name: string } };
  return environment ? environment.name === 'client' : !config.build.ssr;
}

function clientModule(options: object): string {
  return `import { createImageClient } from '${PACKAGE}';
export const images = createImageClient(${JSON.stringify(options)});`;
}

function startModule({ config, job, name, filename, scope, keepsPages }: Plan): string {
  const { base } = config;
  if (job !== 'cache') return clientModule({ name, serviceWorker: false });
  if (config.command !== 'build')
    return clientModule({ name, serviceWorker: base + filename, serviceWorkerOptions: { scope } });
  const module = fileURLToPath(new URL('../page/start.js', import.meta.url));
  const folder = base.startsWith('.')
    ? `new URL(/* @vite-ignore */ '${TO_ROOT}', import.meta.url).href`
    : JSON.stringify(base);
  return `import { start } from ${JSON.stringify(module)};
export const images = start({ base: ${folder}, ...${JSON.stringify({ name, filename, scope, keepsPages })} });`;
}
