// Takes the place of the image cache in a site's last worker, and deletes what the library has stored.

import { deleteDB, openDB } from 'idb';
import { within } from '../../common/async/time.js';
import { pendingDatabase } from '../../common/changes/pending.js';
import { DEFAULT_NAME } from '../../common/messages/protocol.js';
import { MIGRATED, storageName } from '../../common/scope.js';
import { OLD_PAGES_CACHE, PAGES_NAME, WORKBOX_PRECACHE } from '../../pages/worker/names.js';
import { deleteOldCache } from '../../pages/worker/old-caches.js';

declare const self: ServiceWorkerGlobalScope;

/** A tab may hold a database open. It is then deleted when that tab closes. */
const BLOCKED_MS = 5000;

const deletions: (() => Promise<unknown>)[] = [
  () => self.registration.navigationPreload.disable(),
  () => deleteDB(PAGES_NAME),
  () => caches.delete(PAGES_NAME),
  () => deleteOldCache(OLD_PAGES_CACHE),
];
let unregisters = false;
/** Whether a photo waits whose user only this worker can name. */
let isNeeded = async (): Promise<boolean> => false;

self.addEventListener('activate', (event) => {
  const deleting = Promise.allSettled(deletions.map(async (remove) => remove()));
  event.waitUntil(within(BLOCKED_MS, deleting).then(unregisterUnlessNeeded));
});

async function unregisterUnlessNeeded(): Promise<void> {
  if (unregisters && !(await isNeeded())) await self.registration.unregister();
}

/** Has the cache with these options deleted. A worker that routes to it gets no match. */
export function registerImageCache(options: { name?: string; partition?(): unknown } = {}): object {
  const { name = DEFAULT_NAME, partition } = options;
  deletions.push(() => deleteAll(name));
  if (partition) isNeeded = async () => !(await deleteOutboxIfEmpty(name));
  self.addEventListener('message', (event) => {
    if (event.data?.whoIsSignedIn !== name) return;
    const asking = Promise.resolve()
      .then(partition)
      .catch(() => undefined);
    event.waitUntil(
      asking.then((user) => event.ports[0]?.postMessage(user)).then(unregisterUnlessNeeded),
    );
  });
  return { match: () => false, strategy: { handle: ({ request }: FetchEvent) => fetch(request) } };
}

export { registerImageCache as createImageCache };

/** For a worker that has no job but ours. */
export function unregister({ withPrecache = false } = {}): void {
  unregisters = true;
  if (withPrecache) deletions.push(() => caches.delete(WORKBOX_PRECACHE));
  void self.skipWaiting();
}

async function deleteAll(name: string): Promise<void> {
  const root = storageName(name);
  const scoped = storageName(name, self.registration.scope);
  const stores = (await indexedDB.databases()).flatMap(({ name: each = '' }) =>
    each === root || each.startsWith(`${root}:/`) ? [each] : [],
  );
  // Release 0.4 kept every app's images under the root's name.
  const own = stores.includes(scoped) || (await isMigrated(root)) ? scoped : root;
  const isAlone = stores.every((each) => each === own);
  await Promise.allSettled([
    emptyAndDelete(own),
    caches.delete(own),
    // The origin's apps share these.
    isAlone && deleteDB(pendingDatabase(name)),
    isAlone && deleteDB(`offline-image-cache-albums:${name}`),
    deleteOutboxIfEmpty(name),
  ]);
}

async function isMigrated(name: string): Promise<boolean> {
  const database = await openDB(name);
  const hasMeta = database.objectStoreNames.contains('meta');
  const mark = hasMeta && (await database.get('meta', MIGRATED));
  database.close();
  return !!mark;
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

/** A photo that waits there is the only copy. `add` has the lock as it saves one. Gives whether it did. */
function deleteOutboxIfEmpty(cacheName: string): Promise<boolean> {
  const name = `offline-image-cache-outbox:${cacheName}`;
  return navigator.locks.request(name, async () => {
    const outbox = await openDB(name);
    const waiting = outbox.objectStoreNames.contains('items') ? await outbox.count('items') : 0;
    outbox.close();
    if (waiting === 0) await deleteDB(name);
    return waiting === 0;
  });
}
