// What is done once to a store of release 0.4 or earlier. It needs no new schema, which another app
// on this origin could not open while it has that release.
import type { IDBPDatabase } from 'idb';
import { MIGRATED } from '../../common/scope.js';
import { isPersonal, isPrivate } from '../policy/freshness.js';
import { parseId, slotIn } from '../policy/keys.js';
import { PAGE_SIZE } from './scan.js';
import { addressOf, type Entry, type Schema, STORE_NAMES, startingWith } from './schema.js';

declare const self: ServiceWorkerGlobalScope;

type Connection = IDBPDatabase<Schema>;

/** These are counted again when they are missing. */
const SUMS = ['totals', 'pinSums'];

/** `shared` is the store of the origin's root, which an app under a sub-path used too. */
export async function migrate(own: Connection, shared: Connection | undefined): Promise<void> {
  // A second try could bring back what has been evicted since.
  const isCopied = shared && (await copy(shared, own).catch(() => false));
  for await (const entry of entriesOf(own)) if (mayBeAnothers(entry)) await remove(own, entry);
  await own.put('meta', isCopied ? 'copied' : true, MIGRATED).catch(() => {});
}

/** Gives whether it took all. Once the root's app has a later release, the rest is that app's. */
async function copy(from: Connection, to: Connection): Promise<boolean> {
  const takesAll = !(await from.get('meta', MIGRATED));
  const isOurs = ({ id }: Entry): boolean =>
    takesAll || parseId(id).url.startsWith(self.registration.scope);
  let hasMeta = false;
  const copyMeta = async (): Promise<void> => {
    hasMeta = true;
    for (const name of await from.getAllKeys('meta')) {
      if (![...SUMS, MIGRATED].includes(name))
        await to.put('meta', await from.get('meta', name), name);
    }
    await to.delete('meta', 'pinSums');
  };
  if (takesAll) await copyMeta();
  for await (const entry of entriesOf(from)) {
    if (!isOurs(entry)) continue;
    if (!hasMeta) await copyMeta();
    if (entry.opaque) await copyResponse(addressOf(entry), from.name, to.name);
    for (const key of await from.getAllKeys('bodies', bodiesOf(entry))) {
      // Bytes that are lost are downloaded again, as they would have been there.
      const bytes = await from.get('bodies', key).catch(() => {});
      if (bytes) await to.put('bodies', bytes, key);
    }
    await to.put('entries', entry);
  }
  return takesAll;
}

async function copyResponse(address: string, cacheName: string, to: string): Promise<void> {
  const response = await caches.match(address, { cacheName, ignoreVary: true });
  if (response) await (await caches.open(to)).put(address, response);
}

/** A private image that came with cookies while nothing named a user, and that the app has not pinned. */
function mayBeAnothers({ id, partition, pins, headers, personal, sameOrigin }: Entry): boolean {
  if (partition !== null || parseId(id).identity || pins.length > 0) return false;
  const said = new Headers(headers);
  const hadCookies = id.startsWith('c', slotIn(id).length) || (personal && !isPersonal(said));
  return !!hadCookies && isPrivate(said, !sameOrigin && personal);
}

/** It only deletes, and so works on a full disk. */
async function remove(database: Connection, entry: Entry): Promise<void> {
  const stores = database.transaction(STORE_NAMES, 'readwrite');
  await Promise.all([
    stores.objectStore('entries').delete(entry.id),
    stores.objectStore('bodies').delete(bodiesOf(entry)),
    ...SUMS.map((name) => stores.objectStore('meta').delete(name)),
    stores.done,
  ]);
}

/** Each page is read in a transaction of its own, so the caller may await anything. */
async function* entriesOf(database: Connection): AsyncGenerator<Entry, void> {
  for (let last: string | undefined = ''; last !== undefined; ) {
    const page: Entry[] = await database.getAll(
      'entries',
      IDBKeyRange.lowerBound(last, true),
      PAGE_SIZE,
    );
    yield* page;
    last = page[PAGE_SIZE - 1]?.id;
  }
}

function bodiesOf({ id }: Entry): IDBKeyRange {
  return startingWith(id, `${id} `);
}
