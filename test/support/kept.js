// Functions that run in a page, for tests of the page cache.

/** Whether the newest worker has taken over, and has kept all that this page has reported. */
export async function hasKeptPage() {
  const { installing, active } = (await navigator.serviceWorker.getRegistration()) ?? {};
  const isKept = performance.getEntriesByName('offline-image-cache:kept').length > 0;
  return isKept && !installing && active?.state === 'activated';
}

/** The records of all that is kept. */
export async function keptCopies() {
  const name = (await caches.keys()).find((each) => each.startsWith('offline-image-cache:pages:'));
  const keys = name ? await (await caches.open(name)).keys() : [];
  return keys.map(({ headers }) => JSON.parse(decodeURIComponent(headers.get('x-copy'))));
}
