// Sets the cache up in a Vite app. `vite-plugin-pwa` makes the worker, which imports ours.

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import type { Plugin, PluginOption, ResolvedConfig } from 'vite';
import type { VitePWAOptions } from 'vite-plugin-pwa';
import { DEFAULT_NAME } from '../common/messages/protocol.js';
import { aName, anObject, checkFields } from '../common/validate.js';
import { pwaPlugin } from './pwa.js';
import { workerScript } from './worker-script.js';

export interface ImageCachePluginOptions {
  /** A module whose default export is the worker's options, relative to the project's root. */
  options?: string;
  /** Separates caches on one origin. Default `'images'`. */
  name?: string;
  /** The options of `vite-plugin-pwa`. */
  pwa?: Partial<VitePWAOptions>;
}

const VIRTUAL = 'virtual:offline-image-cache';
const CONTROL = 'offline-image-cache/control';

/** Emits and registers a worker that caches the app and its images, and starts a control. */
export function imageCache(options: ImageCachePluginOptions = {}): PluginOption[] {
  checkFields('imageCache: options', options, { options: aName, name: aName, pwa: anObject });
  const importScripts: string[] = [];
  return [ownPlugin(options, importScripts), pwaPlugin(options.pwa ?? {}, importScripts)];
}

/** It adds its script to `importScripts` once that has a name. */
function ownPlugin(
  { options, name = DEFAULT_NAME, pwa = {} }: ImageCachePluginOptions,
  importScripts: string[],
): Plugin {
  const { filename = 'sw.js' } = pwa;
  let config: ResolvedConfig;
  let optionsFile: string | undefined;

  return {
    name: 'offline-image-cache',
    // Or the dev server finds it late, and reloads the page.
    config: () => ({ optimizeDeps: { include: [CONTROL] } }),

    configResolved(resolved) {
      config = resolved;
      optionsFile = options && resolve(config.root, options);
      if (optionsFile && !existsSync(optionsFile)) {
        throw new Error(`imageCache: options names ${optionsFile}, and there is no such file.`);
      }
    },

    resolveId: (id) => (id === VIRTUAL ? `\0${VIRTUAL}` : undefined),

    load(id) {
      if (id !== `\0${VIRTUAL}`) return undefined;
      const rest = JSON.stringify({ name, serviceWorkerOptions: { scope: pwa.scope } });
      const script = `${baseOf(config, pwa)} + ${JSON.stringify(filename)}`;
      return `import { createImageControl } from '${CONTROL}';
export const images = createImageControl({ serviceWorker: ${script}, ...${rest} });`;
    },

    transformIndexHtml: {
      order: 'pre',
      handler: () => [
        { tag: 'script', attrs: { type: 'module' }, children: `import '${VIRTUAL}';` },
      ],
    },

    // The dev server's worker caches images alone, so that it never shows yesterday's code.
    configureServer(server) {
      server.middlewares.use(({ url }, response, next) => {
        if (url !== config.base + filename) return next();
        workerScript(config, name, optionsFile).then((code) => {
          response.writeHead(200, {
            'content-type': 'text/javascript',
            'cache-control': 'no-cache',
          });
          response.end(`${code}\nskipWaiting();`);
        }, next);
      });
    },

    async generateBundle() {
      if (this.environment ? this.environment.name !== 'client' : config.build.ssr) return;
      const source = await workerScript(config, name, optionsFile);
      const hash = createHash('sha256').update(source).digest('hex').slice(0, 8);
      const fileName = `offline-image-cache-${hash}.js`;
      this.emitFile({ type: 'asset', fileName, source });
      if (importScripts[0]?.startsWith('offline-image-cache-')) importScripts.shift();
      importScripts.unshift(fileName);
    },
  };
}

/** An expression for the URL of the folder that has the worker. */
function baseOf(config: ResolvedConfig, pwa: Partial<VitePWAOptions>): string {
  const base = (config.command === 'build' && (pwa.buildBase ?? pwa.base)) || config.base;
  // A worker must come from the page's own origin, even if the rest comes from a CDN.
  if (!base.startsWith('.')) return JSON.stringify(new URL(base, 'http://localhost').pathname);
  const up = `${posix.relative(config.build.assetsDir, '.') || '.'}/`;
  return `new URL(/* @vite-ignore */ ${JSON.stringify(up)}, import.meta.url)`;
}
