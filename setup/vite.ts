// Sets the cache up in a Vite app.

import type { PluginOption, ResolvedConfig } from 'vite';
import { aBoolean, aName, checkFields, type Rules } from '../common/validate.js';
import { buildPlugin } from './vite/build.js';
import { devPlugin } from './vite/dev.js';
import { type ImageCachePluginOptions, type Plan, planFor } from './vite/plan.js';
import { startPlugin } from './vite/start.js';

export type { ImageCachePluginOptions };

const RULES: Rules<ImageCachePluginOptions> = {
  options: aName,
  name: aName,
  pages: aBoolean,
  dev: aBoolean,
  remove: aBoolean,
};

const NO_PWA_OPTION = `imageCache: the pwa option is gone. Give its value to VitePWA(), beside imageCache():

  import { VitePWA } from 'vite-plugin-pwa';
  plugins: [VitePWA({ ... }), imageCache()]
`;

/** Emits and registers a worker that keeps the app and its images, and starts a client. */
export function imageCache(options: ImageCachePluginOptions = {}): PluginOption[] {
  if ('pwa' in Object(options)) throw new Error(NO_PWA_OPTION);
  checkFields('imageCache: options', options, RULES);

  let config: ResolvedConfig;
  let planned: Plan | undefined;
  const plan = (): Plan => {
    planned ??= planFor(options, config);
    return planned;
  };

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
    buildPlugin(plan),
  ];
}
