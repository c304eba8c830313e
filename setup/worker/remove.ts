// Takes the place of the image cache in a site's last worker, and deletes what the library has stored.

import { deleteDB, openDB } from 'idb';
import { within } from '../../common/async/time.js';
import { DEFAULT_NAME } from '../../common/messages/protocol.js';
import { OLD_PAGES_CACHE, PAGES_CACHE, WORKBOX_PRECACHE } from '../../pages/worker/names.js';
import { deleteOldCache } from '../../pages/worker/upgrade.js';

declare const self: ServiceWorkerGlobalScope;

/** A tab may hold a database open. It is then deleted when that tab closes. */
const BLOCKED_MS = 5000;

const deletions: (() => Promise<unknown>)[] = [
  () => caches.delete(PAGES_CACHE),
  () => deleteOldCache(OLD_PAGES_CACHE),
];
let unregisters = false;

self.addEventListener('activate', (event) => {
  const deleting = Promise.allSettled(deletions.map((remove) => remove()));
  event.waitUntil(
    within(BLOCKED_MS, deleting).then(() => unregisters && self.registration.unregister()),
  );
});

/** Has the cache with these options deleted. A worker that routes to it gets no match. */
export function registerImageCache({ name = DEFAULT_NAME } = {}): object {
  deletions.push(
    () => emptyAndDelete(`offline-image-cache:${name}`),
    () => caches.delete(`offline-image-cache:${name}`),
    () => deleteDB(`offline-image-cache-albums:${name}`),
    () => deleteOutboxIfEmpty(`offline-image-cache-outbox:${name}`),
  );
  return { match: () => false, strategy: { handle: ({ request }: FetchEvent) => fetch(request) } };
}

export { registerImageCache as createImageCache };

/** For a worker that has no job but ours. */
export function unregister({ withPrecache = false } = {}): void {
  unregisters = true;
  if (withPrecache) deletions.push(() => caches.delete(WORKBOX_PRECACHE));
  void self.skipWaiting();
}

/**
 * WebKit may end the last worker in a transaction and leave its connection open
 * (https://webkit.org/b/324094). That blocks a deletion, but seldom a write.
 */
async function emptyAndDelete(name: string): Promise<void> {
  try {
    const database = await openDB(name);
    for (const store of database.objectStoreNames) database.clear(store).catch(() => {});
    database.close();
  } finally {
    await deleteDB(name);
  }
}

/** A photo that waits there is the only copy. */
async function deleteOutboxIfEmpty(name: string): Promise<void> {
  const outbox = await openDB(name);
  const waiting = outbox.objectStoreNames.contains('items') ? await outbox.count('items') : 0;
  outbox.close();
  if (waiting === 0) await deleteDB(name);
}
