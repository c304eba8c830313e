import { openDB } from 'idb';
import { OLD_PAGES_CACHE } from './names.js';

/** Deletes a cache that an earlier release has kept pages in. */
export async function deleteOldCache(name: string): Promise<void> {
  if (!(await caches.delete(name)) || name !== OLD_PAGES_CACHE) return;
  // Workbox has listed its URLs in a database that the app may use too, and that we must not make.
  const database = await openDB('workbox-expiration', undefined, {
    upgrade: (_database, _from, _to, transaction) => transaction.abort(),
  });
  await database.delete('cache-entries', IDBKeyRange.bound(`${name}|`, `${name}}`));
  database.close();
}
