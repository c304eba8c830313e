// `vite-plugin-pwa` is loaded only for an app that passes `pwa`, or imports one of its modules.

import type { Plugin, ResolvedConfig } from 'vite';
import type { VitePWAOptions } from 'vite-plugin-pwa';
import { MAX_FILE_BYTES } from '../../pages/limits.js';

export type PwaOptions = Partial<VitePWAOptions>;

/** Images are left out: they are stored as they are shown. */
const SHELL = ['**/*.{js,wasm,css,html,woff2}'];

/** The instances that we have made, as opposed to the app. */
const ours = new WeakSet<Plugin>();

/** `vite-plugin-pwa`, with a precache only if the app asks for one. The app's options come first. */
export async function pwaPlugins(pwa: PwaOptions): Promise<Plugin[]> {
  const { workbox = {} } = pwa;
  const { VitePWA } = await import('vite-plugin-pwa').catch((cause) => {
    throw new Error(
      'imageCache: the pwa option and virtual:pwa-register need vite-plugin-pwa. Run: npm install -D vite-plugin-pwa',
      { cause },
    );
  });
  const plugins = VitePWA({
    manifest: false,
    // The control registers the worker.
    injectRegister: false,
    ...pwa,
    devOptions: { enabled: false },
    workbox: {
      globPatterns: workbox.navigateFallback ? SHELL : [],
      maximumFileSizeToCacheInBytes: MAX_FILE_BYTES,
      navigateFallback: null,
      // `autoUpdate` sets this by itself only where that plugin registers the worker.
      ...(pwa.registerType === 'autoUpdate' && { skipWaiting: true }),
      ...workbox,
      // Or its routes would be added late, after the keeper's.
      inlineWorkboxRuntime: true,
      globIgnores: ['offline-image-cache-*.js', ...(workbox.globIgnores ?? [])],
      // Workbox refuses to make a worker that has neither a route nor a precache.
      runtimeCaching: [
        ...(workbox.runtimeCaching ?? []),
        { urlPattern: /^$/, handler: 'NetworkOnly' },
      ],
    },
  });
  for (const plugin of plugins) ours.add(plugin);
  return plugins;
}

interface PwaApi {
  disabled?: boolean;
  registerSWData(): { inlinePath: string; scope: string } | undefined;
}

/** The app's own `VitePWA()`, if it has one. */
export function appsPwa(config: ResolvedConfig): PwaApi | undefined {
  return config.plugins.find((plugin) => plugin.name === 'vite-plugin-pwa' && !ours.has(plugin))
    ?.api;
}

/** Gives an app with no `VitePWA()` its virtual modules, such as `virtual:pwa-register`. */
export function pwaModules(pwa: PwaOptions, onImport: () => void): Plugin {
  let config: ResolvedConfig;
  let loading: Promise<Plugin[]> | undefined;
  const load = async (): Promise<Plugin[]> => {
    const plugins = await pwaPlugins(pwa);
    for (const { configResolved } of plugins) await call(configResolved, undefined, config);
    return plugins;
  };
  async function ask(hook: 'resolveId' | 'load', context: unknown, id: string) {
    for (const plugin of (await loading) ?? []) {
      const result = await call(plugin[hook], context, id);
      if (result) return result as string;
    }
    return undefined;
  }

  return {
    name: 'offline-image-cache:pwa-modules',
    enforce: 'post',
    configResolved(resolved) {
      config = resolved;
    },
    resolveId(id) {
      if (!id.startsWith('virtual:pwa-')) return undefined;
      if (id.startsWith('virtual:pwa-register')) onImport();
      loading ??= load();
      return ask('resolveId', this, id);
    },
    load(id) {
      return id.includes('virtual:pwa-') ? ask('load', this, id) : undefined;
    },
  };
}

/** A hook is a function, or an object that has one. */
function call(hook: unknown, context: unknown, argument: unknown): unknown {
  const handler = (hook as { handler?: unknown } | undefined)?.handler ?? hook;
  return typeof handler === 'function' ? handler.call(context, argument) : undefined;
}
