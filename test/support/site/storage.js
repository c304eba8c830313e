// Reads the cache's storage behind its back.
export const DATABASE = 'offline-image-cache:images';

export const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function readStores() {
  const database = await settled(indexedDB.open(DATABASE));
  const names = [...database.objectStoreNames];
  const transaction = database.transaction(names);
  const read = async (name) => {
    const store = transaction.objectStore(name);
    const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(settled));
    return [name, keys.map((key, i) => [key, values[i]])];
  };
  return Object.fromEntries(await Promise.all(names.map(read)).finally(() => database.close()));
}

/** All that IndexedDB and Cache Storage hold, as JSON with the bytes in Latin-1. */
export async function dump() {
  const stores = await readStores();
  for (const pair of stores.bodies) {
    pair[1] = Array.from(new Uint8Array(pair[1]), (byte) => String.fromCharCode(byte)).join('');
  }
  // JSON has neither maps nor infinity.
  const listed = (_, value) => {
    if (value instanceof Map) return { map: [...value] };
    return value === Infinity ? 'Infinity' : value;
  };
  stores.meta = JSON.parse(JSON.stringify(stores.meta, listed));
  const opaque = [];
  const cache = (await caches.has(DATABASE)) ? await caches.open(DATABASE) : undefined;
  for (const { url, headers } of (await cache?.keys()) ?? []) opaque.push([url, [...headers]]);
  return { ...stores, opaque };
}

/** The totals as the store has them, and as a count of what is really there. */
export async function recount() {
  const { entries, bodies, meta } = await readStores();
  const { totals, pinSums } = Object.fromEntries(meta);
  const { bytes, entries: count } = totals;
  const sum = (list, part) => list.reduce((total, item) => total + part(item), 0);
  const nobodys = sum(entries, ([, { partition }]) => partition === null);
  const pinned = sum(entries, ([, { pins }]) => pins.length);
  return {
    // How far the sums that only the worker sees are off. Schema 1 has neither.
    errors: {
      nobodys: (totals.nobodysEntries ?? nobodys) - nobodys,
      pinned: pinSums ? sum([...pinSums.values()], (set) => set.entries) - pinned : 0,
    },
    claimed: { bytes, entries: count },
    counted: {
      bytes: bodies.reduce((sum, [, body]) => sum + body.byteLength, 0),
      entries: entries.filter(([, entry]) => !entry.opaque).length,
    },
  };
}

/** The sizes of the stored renditions. */
export async function renditions() {
  const { entries } = await readStores();
  return entries.flatMap(([, entry]) => entry.renditions.map((r) => `${r.width}x${r.height}`));
}

/** All of it with the database's layout, as JSON that `restore` takes. */
export async function snapshot() {
  const database = await settled(indexedDB.open(DATABASE));
  const transaction = database.transaction([...database.objectStoreNames]);
  const layout = [...database.objectStoreNames].map((name) => {
    const store = transaction.objectStore(name);
    const indexes = [...store.indexNames].map((index) => {
      const { keyPath, multiEntry } = store.index(index);
      return { index, keyPath, multiEntry };
    });
    return { name, keyPath: store.keyPath, indexes };
  });
  database.close();
  const { bodies, ...rest } = await dump();
  const records = { ...rest, bodies: bodies.map(([key, text]) => [key, btoa(text)]) };
  const replacer = (_, value) => (value === Infinity ? 'Infinity' : value);
  return JSON.parse(JSON.stringify({ version: database.version, layout, records }, replacer));
}

/** An opaque response cannot be written down, so `opaqueUrl` is fetched in place of each. */
export async function restore(saved, opaqueUrl) {
  const reviver = (_, value) => {
    if (Array.isArray(value?.map)) return new Map(value.map);
    return value === 'Infinity' ? Infinity : value;
  };
  const { version, layout, records } = JSON.parse(JSON.stringify(saved), reviver);
  const bufferOf = (text) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0)).buffer;
  const opening = indexedDB.open(DATABASE, version);
  opening.onupgradeneeded = () => {
    for (const { name, keyPath, indexes } of layout) {
      const store = opening.result.createObjectStore(name, { keyPath });
      for (const { index, ...options } of indexes)
        store.createIndex(index, options.keyPath, options);
      for (const [key, value] of records[name]) {
        store.put(name === 'bodies' ? bufferOf(value) : value, keyPath ? undefined : key);
      }
    }
  };
  (await settled(opening)).close();
  const cache = await caches.open(DATABASE);
  for (const [url] of records.opaque)
    await cache.put(url, await fetch(opaqueUrl, { mode: 'no-cors' }));
}

/** Fills the store with copies of its one entry. `describe(i)` gives `{ path, partition, pin }`. */
export async function multiply(count, describe) {
  const database = await settled(indexedDB.open(DATABASE));
  const open = () => database.transaction(['entries', 'bodies', 'meta'], 'readwrite');
  const [entry] = await settled(open().objectStore('entries').getAll());
  const body = await settled(open().objectStore('bodies').get(entry.id));
  for (let first = 0; first < count; first += 5000) {
    const transaction = open();
    for (let i = first; i < Math.min(count, first + 5000); i++) {
      const { path, partition = null, pin } = describe(i);
      const id = `${JSON.stringify([location.origin + path, partition, ''])}c`;
      const place = pin ? { pins: ['set'], rank: undefined } : { rank: ['readable', i + 9] };
      transaction.objectStore('entries').put({ ...entry, id, partition, ...place });
      transaction.objectStore('bodies').put(body, id);
    }
    transaction.objectStore('meta').delete('pinSums');
    await settled(transaction.objectStore('meta').delete('totals'));
  }
  database.close();
}

/** Holds every transaction up until `window.letGo` is set. */
export async function hangStorage() {
  const database = await settled(indexedDB.open(DATABASE));
  const store = database
    .transaction([...database.objectStoreNames], 'readwrite')
    .objectStore('meta');
  const spin = () => window.letGo || store.count().addEventListener('success', spin);
  await settled(store.count()).then(spin);
}
