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
      return options?.ssr ? serverModule(plan()) : startModule(plan());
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

function serverModule({ name }: Plan): string {
  return `import { createImageControl } from '${CONTROL}';
export const images = createImageControl(${JSON.stringify({ name })});`;
}

function startModule({ config, job, name, filename, scope, keepsPages }: Plan): string {
  const { base } = config;
  // Left to itself, a control would wait for whatever worker the page has, which is not ours.
  if (job !== 'cache') {
    return `import { createImageControl } from '${CONTROL}';
const serviceWorker = Promise.reject(new Error('It is switched off.'));
serviceWorker.catch(() => {});
export const images = createImageControl({ serviceWorker, name: ${JSON.stringify(name)} });`;
  }
  if (config.command !== 'build') {
    const options = { name, serviceWorker: base + filename, serviceWorkerOptions: { scope } };
    return `import { createImageControl } from '${CONTROL}';
export const images = createImageControl(${JSON.stringify(options)});`;
  }
  const module = fileURLToPath(new URL('../page/vite.js', import.meta.url));
  const folder = base.startsWith('.')
    ? `new URL(/* @vite-ignore */ '${TO_ROOT}', import.meta.url).href`
    : JSON.stringify(base);
  return `import { start } from ${JSON.stringify(module)};
export const images = start({ base: ${folder}, ...${JSON.stringify({ name, filename, scope, keepsPages })} });`;
}
