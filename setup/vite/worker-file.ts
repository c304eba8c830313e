// The worker's script: our lines, around the app's own worker if it has one.
import { FLUSH_ACCEPT } from '../../common/messages/protocol.js';
import { PAGES_PREFIX, PRECACHE_PREFIX } from '../../pages/cache-names.js';

const MARK = '/* offline-image-cache */';

/** The worker of an app that has none. Online nothing depends on its version, so it need not wait. */
export const TAKES_OVER = 'self.skipWaiting();';

/** For a worker with no page cache, where nothing else would delete what an earlier one has kept. */
export function deletesPages(withPrecache: boolean): string {
  const names = JSON.stringify([PAGES_PREFIX, ...(withPrecache ? [PRECACHE_PREFIX] : [])]);
  return `self.addEventListener('activate', (event) => { indexedDB.deleteDatabase('${PAGES_PREFIX}' + self.registration.scope); event.waitUntil(Promise.all(${names}.map((name) => caches.delete(name + self.registration.scope)))); });`;
}

/** The first listener that answers a request wins. So images go first, and pages last. */
export function around(worker: string, first: string, last = ''): string {
  // On the worker's first line, so that its source map still fits the others.
  return `${MARK}${first}${MARK}${worker}\n${MARK}${last}${MARK}`;
}

/** Undoes `around`. */
export function within(script: string): string {
  return script.startsWith(MARK) ? (script.split(MARK)[2] ?? '').slice(0, -1) : script;
}

/** Throws if our lines cannot be added to the app's worker. */
export function checkAppsWorker(worker: string, path: string): void {
  if (worker.includes(FLUSH_ACCEPT) || worker.includes('offline-image-cache/worker.js')) {
    throw new Error(
      `imageCache: ${path} has the image cache already. Take it out of there, or imageCache() out of the Vite config.`,
    );
  }
  if (/^\s*(import\s*[{*"']|import\s+\w|export\s*[{*]|export\s+\w)/m.test(worker)) {
    throw cannotJoin(`${path} is a module, which cannot import our script`);
  }
}

export function cannotJoin(reason: string): Error {
  return new Error(`imageCache: ${reason}. Take imageCache() out of the Vite config, and add this at the top of your worker:

  import { registerImageCache } from 'offline-image-cache/sw';
  registerImageCache();

Add this to your page:

  import { createImageClient } from 'offline-image-cache';
  export const images = createImageClient();
`);
}
