import type { Plugin } from 'vite';
import type { VitePWAOptions } from 'vite-plugin-pwa';

/** Images are left out: they are stored as they are shown. */
const SHELL = ['**/*.{js,wasm,css,html,woff2}'];
const MAX_FILE_BYTES = 16 * 2 ** 20;

/** `vite-plugin-pwa`, with defaults that open the app offline. The app's own options come first. */
export function pwaPlugin(
  pwa: Partial<VitePWAOptions>,
  importScripts: string[],
): Promise<Plugin[]> {
  if (pwa.strategies === 'injectManifest') {
    throw new Error(
      'imageCache: the plugin makes the worker. In a worker of your own, call registerImageCache() instead.',
    );
  }
  const { workbox = {} } = pwa;
  importScripts.push(...(workbox.importScripts ?? []));
  const options: Partial<VitePWAOptions> = {
    manifest: false,
    // The control registers the worker. But `autoUpdate` takes effect only with `auto`.
    injectRegister: pwa.registerType === 'autoUpdate' ? 'auto' : false,
    ...pwa,
    devOptions: { enabled: false },
    workbox: {
      globPatterns: SHELL,
      maximumFileSizeToCacheInBytes: MAX_FILE_BYTES,
      inlineWorkboxRuntime: true,
      navigateFallback: null,
      ...workbox,
      importScripts,
      globIgnores: ['offline-image-cache-*.js', ...(workbox.globIgnores ?? [])],
      runtimeCaching: [
        ...(workbox.runtimeCaching ?? []),
        // Online, a link gets what the server has there, which may be a photo or a login page.
        {
          urlPattern: ({ request }) => request.mode === 'navigate',
          handler: 'NetworkOnly',
          options: { precacheFallback: { fallbackURL: 'index.html' } },
        },
      ],
    },
  };
  return import('vite-plugin-pwa').then(
    ({ VitePWA }) => VitePWA(options),
    (cause) => {
      throw new Error('imageCache needs vite-plugin-pwa. Run: npm install -D vite-plugin-pwa', {
        cause,
      });
    },
  );
}
