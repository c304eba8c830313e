// Sets the cache up in a Vite app.

import type { PluginOption, ResolvedConfig } from 'vite';
import { aBoolean, aName, anObject, checkFields, type Rules } from '../common/validate.js';
import { buildPlugin } from './vite/build.js';
import { devPlugin } from './vite/dev.js';
import { type ImageCachePluginOptions, type Plan, planFor } from './vite/plan.js';
import { pwaModules, pwaPlugins } from './vite/pwa.js';
import { startPlugin } from './vite/start.js';

export type { ImageCachePluginOptions };

const RULES: Rules<ImageCachePluginOptions> = {
  options: aName,
  name: aName,
  pwa: anObject,
  pages: aBoolean,
  dev: aBoolean,
  remove: aBoolean,
};

/** Emits and registers a worker that keeps the app and its images, and starts a control. */
export function imageCache(options: ImageCachePluginOptions = {}): PluginOption[] {
  checkFields('imageCache: options', options, RULES);
  const { pwa, remove } = options;
  if (pwa?.strategies === 'injectManifest') {
    throw new Error(
      'imageCache: the plugin makes the worker. In a worker of your own, call registerImageCache() instead.',
    );
  }

  let config: ResolvedConfig;
  let planned: Plan | undefined;
  const plan = (): Plan => {
    planned ??= planFor(options, config);
    return planned;
  };
  let asksBeforeUpdate = false;
  // A worker that removes itself must not be registered again.
  const switchedOff = remove || pwa?.selfDestroying ? { injectRegister: false as const } : {};

  return [
    {
      name: 'offline-image-cache:plan',
      configResolved(resolved) {
        config = resolved;
        planned = undefined;
      },
    },
    startPlugin(plan),
    devPlugin(plan),
    pwa
      ? pwaPlugins({ ...pwa, ...switchedOff })
      : pwaModules({ disable: remove }, () => {
          asksBeforeUpdate = true;
        }),
    buildPlugin(plan, () => asksBeforeUpdate),
  ];
}
