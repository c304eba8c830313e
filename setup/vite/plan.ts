// What the plugin does for an app, worked out from its options and from what else it has.
import { existsSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import type { ResolvedConfig } from 'vite';
import { DEFAULT_NAME } from '../../common/messages/protocol.js';
import { OTHER_WORKERS } from '../own-workers.js';

export interface ImageCachePluginOptions {
  /** A module whose default export is the worker's options, relative to the project's root. */
  options?: string;
  /** Separates caches on one origin. Default `'images'`. */
  name?: string;
  /** Whether the app's pages and files are kept, so that it opens offline. Default `true`. */
  pages?: boolean;
  /** Whether the dev server has a worker. Default `true`. */
  dev?: boolean;
  /** Takes the library out: each visitor's browser deletes what it has stored. */
  remove?: boolean;
}

export interface Plan {
  config: ResolvedConfig;
  /** What the worker does. With `none` there is no worker of ours. */
  job: 'cache' | 'remove' | 'none';
  keepsPages: boolean;
  name: string;
  optionsFile: string | undefined;
  /** The worker's path in the build. */
  filename: string;
  scope: string | undefined;
  /** Whether the app's `VitePWA()` makes the rest of the worker. */
  hasPwa: boolean;
  /** The app's own worker in its public folder. */
  publicWorker: string | undefined;
  /** The dev server has no worker of ours, since a scope has only one and this one is needed. */
  yieldsToMocks: boolean;
}

/** What `vite-plugin-pwa` tells other plugins. */
interface PwaApi {
  disabled?: boolean;
  registerSWData(): { inlinePath: string; scope: string } | undefined;
}

/** Call it once all plugins have resolved their config. */
export function planFor(options: ImageCachePluginOptions, config: ResolvedConfig): Plan {
  const { name = DEFAULT_NAME, pages = true, dev = true, remove } = options;
  const optionsFile = options.options && resolve(config.root, options.options);
  if (optionsFile && !existsSync(optionsFile)) {
    throw new Error(`imageCache: options names ${optionsFile}, and there is no such file.`);
  }
  const pwa: PwaApi | undefined = config.plugins.find(
    ({ name }) => name === 'vite-plugin-pwa',
  )?.api;
  const hasPwa = !!pwa && !pwa.disabled;

  const inPublic = (file: string): string | undefined =>
    config.publicDir && existsSync(join(config.publicDir, file))
      ? join(config.publicDir, file)
      : undefined;
  const registered = hasPwa ? pwa.registerSWData() : undefined;
  const filename =
    (registered && posix.basename(registered.inlinePath)) ??
    ['sw.js', ...OTHER_WORKERS].find(inPublic) ??
    'sw.js';
  const publicWorker = inPublic(filename);
  const isBuild = config.command === 'build';
  const yieldsToMocks = !isBuild && !!inPublic('mockServiceWorker.js');
  const isOff = yieldsToMocks || (!isBuild && !dev);
  return {
    config,
    job: isOff ? 'none' : remove ? 'remove' : 'cache',
    // The dev server's worker caches images alone, so that it never shows yesterday's code.
    keepsPages: pages && isBuild,
    name,
    optionsFile,
    filename,
    scope: registered?.scope.startsWith('/') ? registered.scope : undefined,
    hasPwa,
    publicWorker,
    yieldsToMocks,
  };
}
