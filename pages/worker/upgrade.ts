// Takes over the pages that release 0.3 kept. It knew no partitions, so they are everyone's.
import { openDB } from 'idb';
import { hasFileExtension } from '../paths.js';
import { OLD_PAGES_CACHE } from './names.js';
import { hasFileType, isHtml } from './rules.js';
import type { Saver } from './saver.js';
import type { PageStore } from './store.js';
import { EVERYONE } from './users.js';

const REVISION = /[?&]__WB_REVISION__=[^&]*$/;

/** Copies what today's rules keep, which leaves out downloads and images. */
export async function copyOldCache(name: string, store: PageStore, saver: Saver): Promise<void> {
  if (!(await caches.has(name))) return;
  const cache = await caches.open(name);
  for (const key of await cache.keys()) {
    const url = key.url.replace(REVISION, '');
    const response = await cache.match(key, { ignoreVary: true });
    const index = await store.read();
    if (!response || index.pages(url, null).length + index.files(url, null).length > 0) continue;
    // A precache holds the build's own files, whatever their headers say.
    const headers = new Headers(response.headers);
    for (const header of ['cache-control', 'vary']) headers.delete(header);
    const copy = new Response(response.body, { headers });
    if (isHtml(headers)) await saver.page(url, copy, EVERYONE, { isNavigation: true });
    else if (hasFileType(headers) || hasFileExtension(url)) await saver.file(url, copy, EVERYONE);
  }
}

export async function deleteOldCache(name: string): Promise<void> {
  if (!(await caches.has(name))) return;
  if (name === OLD_PAGES_CACHE) await unlist(name).catch(() => {});
  await caches.delete(name);
}

/** Workbox has listed the cache's URLs in a database that the app may use too. */
async function unlist(cacheName: string): Promise<void> {
  const database = await openDB('workbox-expiration', undefined, {
    // If it is not there, Workbox must be the one to make it.
    upgrade: (_database, _from, _to, transaction) => transaction.abort(),
  });
  await database.delete('cache-entries', IDBKeyRange.bound(`${cacheName}|`, `${cacheName}}`));
  database.close();
}
