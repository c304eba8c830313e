// Functions that run in a page, for tests of the page cache.

/** Whether the newest worker has taken over, and has kept all that this page has reported. */
export async function hasKeptPage() {
  const { installing, active } = (await navigator.serviceWorker.getRegistration()) ?? {};
  const isKept = performance.getEntriesByName('offline-image-cache:kept').length > 0;
  return isKept && !installing && active?.state === 'activated';
}

/** The records of all that is kept. Those of a build have only their `url`, and the `kind` built. */
export async function keptCopies() {
  const databases = await indexedDB.databases();
  const { name } =
    databases.find(({ name }) => name.startsWith('offline-image-cache:pages:')) ?? {};
  if (!name) return [];
  const result = (request) =>
    new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
  const database = await result(indexedDB.open(name));
  const store = (name) => database.transaction(name).objectStore(name);
  const copies = await result(store('copies').getAll());
  const built = await result(store('built').getAllKeys());
  database.close();
  return [...copies, ...built.map(([url]) => ({ kind: 'built', url }))];
}
