// What the plugin does for an app, worked out from its options and from what else it has.
import { existsSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import type { ResolvedConfig } from 'vite';
import { DEFAULT_NAME } from '../../common/messages/protocol.js';
import { OTHER_WORKERS } from '../own-workers.js';
import { appsPwa, type PwaOptions } from './pwa.js';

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
  /** The options of `vite-plugin-pwa`, which must be installed for this. */
  pwa?: PwaOptions;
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
  /** The URL of the build's folder on the site. */
  base: string;
  scope: string | undefined;
  /** Whether `vite-plugin-pwa` makes the rest of the worker, and who has added that plugin. */
  pwa: 'ours' | 'apps' | undefined;
  /** The `pwa` option puts code of the app's into the worker. */
  hasPwaCode: boolean;
  /** The app's own worker in its public folder. */
  publicWorker: string | undefined;
  /** The dev server has no worker of ours, since a scope has only one and this one is needed. */
  yieldsToMocks: boolean;
}

/** Call it once all plugins have resolved their config. */
export function planFor(options: ImageCachePluginOptions, config: ResolvedConfig): Plan {
  const { name = DEFAULT_NAME, pages = true, dev = true, pwa = {} } = options;
  const optionsFile = options.options && resolve(config.root, options.options);
  if (optionsFile && !existsSync(optionsFile)) {
    throw new Error(`imageCache: options names ${optionsFile}, and there is no such file.`);
  }
  const apps = appsPwa(config)?.disabled ? undefined : appsPwa(config);
  if (apps && options.pwa) {
    throw new Error(
      'imageCache: the app has both VitePWA() and the pwa option. Move all those options into one of them.',
    );
  }

  const inPublic = (file: string): string | undefined =>
    config.publicDir && existsSync(join(config.publicDir, file))
      ? join(config.publicDir, file)
      : undefined;
  const registered = apps?.registerSWData();
  const filename =
    pwa.filename ??
    (registered && posix.basename(registered.inlinePath)) ??
    ['sw.js', ...OTHER_WORKERS].find(inPublic) ??
    'sw.js';
  const publicWorker = inPublic(filename);
  const isBuild = config.command === 'build';
  const isRemoved = options.remove || pwa.selfDestroying;
  if (publicWorker && options.pwa && !pwa.disable) {
    throw new Error(
      `imageCache: with the pwa option, the build would overwrite ${publicWorker}. Rename that file to own-sw.js, and add:\n\n  pwa: { workbox: { importScripts: ['own-sw.js'] } }\n`,
    );
  }

  const yieldsToMocks = !isBuild && !!inPublic('mockServiceWorker.js');
  const { importScripts, runtimeCaching } = pwa.workbox ?? {};
  const isOff = pwa.disable || yieldsToMocks || (!isBuild && !dev);
  return {
    config,
    job: isOff ? 'none' : isRemoved ? 'remove' : 'cache',
    // The dev server's worker caches images alone, so that it never shows yesterday's code.
    keepsPages: pages && isBuild,
    name,
    optionsFile,
    filename,
    base: (isBuild && (pwa.buildBase ?? pwa.base)) || config.base,
    scope: pwa.scope ?? (registered?.scope.startsWith('/') ? registered.scope : undefined),
    pwa: apps ? 'apps' : options.pwa && 'ours',
    hasPwaCode: !pwa.selfDestroying && !!(importScripts?.length || runtimeCaching?.length),
    publicWorker,
    yieldsToMocks,
  };
}
