// Reads the cache's storage behind its back.
export const DATABASE = 'offline-image-cache:images';

export const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function readStores(databaseName = DATABASE) {
  const database = await settled(indexedDB.open(databaseName));
  const names = [...database.objectStoreNames];
  const transaction = database.transaction(names);
  const read = async (name) => {
    const store = transaction.objectStore(name);
    const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(settled));
    return [name, keys.map((key, i) => [key, values[i]])];
  };
  return Object.fromEntries(await Promise.all(names.map(read)).finally(() => database.close()));
}

const latin1 = (buffer) =>
  Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join('');

/** All that IndexedDB and Cache Storage hold, as JSON with the bytes in Latin-1. */
export async function dump() {
  const stores = await readStores();
  for (const pair of stores.bodies) pair[1] = latin1(pair[1]);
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

/** For `JSON.stringify`, which would lose these values without a word. */
function encode(_, value) {
  if (value instanceof ArrayBuffer) return { base64: btoa(latin1(value)) };
  if (value instanceof Map) return { map: [...value] };
  if (value instanceof Set) return { set: [...value] };
  if (value instanceof Object && ![Object, Array].includes(value.constructor)) {
    throw new Error(`A snapshot cannot hold a ${value.constructor.name}.`);
  }
  return value === Infinity ? 'Infinity' : value;
}

function decode(_, value) {
  if (typeof value?.base64 === 'string') {
    return Uint8Array.from(atob(value.base64), (char) => char.charCodeAt(0)).buffer;
  }
  if (Array.isArray(value?.map)) return new Map(value.map);
  if (Array.isArray(value?.set)) return new Set(value.set);
  return value === 'Infinity' ? Infinity : value;
}

async function snapshotDatabase(databaseName) {
  const database = await settled(indexedDB.open(databaseName));
  const transaction = database.transaction([...database.objectStoreNames]);
  const layout = [...database.objectStoreNames].map((name) => {
    const store = transaction.objectStore(name);
    const indexes = [...store.indexNames].map((index) => {
      const { keyPath, multiEntry } = store.index(index);
      return { index, keyPath, multiEntry };
    });
    return { name, keyPath: store.keyPath, autoIncrement: store.autoIncrement, indexes };
  });
  database.close();
  return { version: database.version, layout, records: await readStores(databaseName) };
}

/** Each database of the origin, and the keys of its opaque responses, as JSON that `restore` takes. */
export async function snapshot() {
  const saved = { recordedAt: Date.now(), databases: {}, opaque: {} };
  for (const { name } of await indexedDB.databases()) {
    saved.databases[name] = await snapshotDatabase(name);
    // An image store keeps its opaque responses in a cache of the same name.
    if (!(await caches.has(name))) continue;
    saved.opaque[name] = (await (await caches.open(name)).keys()).map(({ url }) => url);
  }
  return JSON.parse(JSON.stringify(saved, encode));
}

async function restoreDatabase(databaseName, { version, layout, records }) {
  const opening = indexedDB.open(databaseName, version);
  opening.onupgradeneeded = () => {
    for (const { name, keyPath, autoIncrement, indexes } of layout) {
      const store = opening.result.createObjectStore(name, { keyPath, autoIncrement });
      for (const { index, ...options } of indexes)
        store.createIndex(index, options.keyPath, options);
      for (const [key, value] of records[name]) store.put(value, keyPath ? undefined : key);
    }
  };
  (await settled(opening)).close();
}

/** An opaque response cannot be written down, so `opaqueUrl` is fetched in place of each. */
export async function restore(saved, opaqueUrl) {
  const { databases, opaque } = JSON.parse(JSON.stringify(saved), decode);
  for (const [name, database] of Object.entries(databases)) await restoreDatabase(name, database);
  for (const [name, urls] of Object.entries(opaque)) {
    const cache = await caches.open(name);
    for (const url of urls) await cache.put(url, await fetch(opaqueUrl, { mode: 'no-cors' }));
  }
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
