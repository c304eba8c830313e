import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

/** The usual recipe, with room for everything. `maxEntries` makes it track last use. */
const recipe = `new CacheFirst({
  cacheName: 'images',
  plugins: [new ExpirationPlugin({ maxEntries: 20000 })],
})`;
const isImage = `({ url }) => url.pathname.startsWith('/images/')`;

/** Options that hold a function are given as source. */
const sourceOf = (options) => (typeof options === 'string' ? options : JSON.stringify(options));

const workers = {
  ours: (options) => `
    import { registerImageCache } from './dist/sw/index.js';
    registerImageCache(${sourceOf(options)});`,
  workbox: () => `
    import { clientsClaim } from 'workbox-core';
    import { ExpirationPlugin } from 'workbox-expiration';
    import { registerRoute } from 'workbox-routing';
    import { CacheFirst } from 'workbox-strategies';
    registerRoute(${isImage}, ${recipe});
    clientsClaim();`,
  serwist: () => `
    import { CacheFirst, ExpirationPlugin, Serwist } from 'serwist';
    const runtimeCaching = [{ matcher: ${isImage}, handler: ${recipe} }];
    new Serwist({ clientsClaim: true, runtimeCaching }).addEventListeners();`,
  floor: ({ form = 'ArrayBuffer' }) => `const FORM = '${form}';
${readFileSync(new URL('floor.js', import.meta.url), 'utf8')}`,
};

export const CONTENDERS = {
  pages: 'Ours with pages',
  ours: 'offline-image-cache',
  workbox: 'Workbox',
  serwist: 'Serwist',
  http: 'HTTP cache',
  floor: 'Bare IndexedDB',
  sizeOf: 'Ours through sizeOf',
  noClient: 'Ours with no client',
  element: 'Ours through the element',
};

/** A production bundle of a contender's worker. The HTTP cache has none. */
export async function workerOf(contender, options = {}) {
  if (!workers[contender]) return undefined;
  const { outputFiles } = await build({
    stdin: { contents: workers[contender](options), resolveDir: '.' },
    bundle: true,
    minify: true,
    write: false,
    define: { 'process.env.NODE_ENV': '"production"' },
  });
  return outputFiles[0].text;
}

export function clientCode() {
  return readFileSync(new URL('../../dist/standalone/client.js', import.meta.url), 'utf8');
}
