// The module that starts the control, and the tag that loads it on every page.
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'vite';
import type { Plan } from './plan.js';

const VIRTUAL = 'virtual:offline-image-cache';
const RESOLVED = `\0${VIRTUAL}`;
const CONTROL = 'offline-image-cache/control';
/** Stands for the way from a chunk to the build's root, until the chunk has its place. */
const TO_ROOT = '__OFFLINE_IMAGE_CACHE_ROOT__';

export function startPlugin(plan: () => Plan): Plugin {
  let isLoaded = false;
  return {
    name: 'offline-image-cache',
    // Or the dev server finds it late, and reloads the page.
    config: () => ({ optimizeDeps: { include: [CONTROL] } }),

    resolveId: (id) => (id === VIRTUAL ? RESOLVED : undefined),

    load(id, options) {
      if (id !== RESOLVED) return undefined;
      isLoaded = true;
      return options?.ssr ? controlModule({ name: plan().name }) : startModule(plan());
    },

    transformIndexHtml: {
      order: 'pre',
      handler: () =>
        plan().job === 'cache'
          ? [{ tag: 'script', attrs: { type: 'module' }, children: `import '${VIRTUAL}';` }]
          : [],
    },

    renderChunk(code, { fileName }) {
      if (!code.includes(TO_ROOT)) return undefined;
      const up = `${posix.relative(posix.dirname(fileName), '.') || '.'}/`;
      return { code: code.replaceAll(TO_ROOT, up), map: null };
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

function controlModule(options: object): string {
  return `import { createImageControl } from '${CONTROL}';
export const images = createImageControl(${JSON.stringify(options)});`;
}

function startModule({ config, job, name, filename, scope, keepsPages }: Plan): string {
  const { base } = config;
  if (job !== 'cache') return controlModule({ name, serviceWorker: false });
  if (config.command !== 'build')
    return controlModule({ name, serviceWorker: base + filename, serviceWorkerOptions: { scope } });
  const module = fileURLToPath(new URL('../page/vite.js', import.meta.url));
  const folder = base.startsWith('.')
    ? `new URL(/* @vite-ignore */ '${TO_ROOT}', import.meta.url).href`
    : JSON.stringify(base);
  return `import { start } from ${JSON.stringify(module)};
export const images = start({ base: ${folder}, ...${JSON.stringify({ name, filename, scope, keepsPages })} });`;
}
