import { type Key, slotOf } from '../keys.js';
import type { Config } from '../options.js';
import { batched, type Waiting } from './batch.js';
import { choose, type Found, type Query } from './choose.js';
import { read, readAll, storageError, type Transact } from './database.js';
import { isIdle } from './limits.js';
import { readResponse } from './opaque.js';
import { discard, removeVersion } from './remove.js';
import { bodyKey, type Entry, startingWith, type Tables } from './schema.js';
import type { Store } from './store.js';

/** What the store has for a query. Whatever turns out to have lost its bytes is dropped. */
export async function find(store: Store, query: Query): Promise<Found> {
  if (query.key.partition === undefined) throw storageError('the partition is unknown');
  // A worker without that option may have left uses that the entries do not show.
  if (store.config.maxIdleSeconds < Infinity) {
    store.caughtUp ??= store
      .transact('readonly', ({ meta }) => read<number[]>(meta, 'uses'))
      .then<unknown>((uses) => uses?.length && store.edit(() => {}, 0))
      .catch(() => {});
    await store.caughtUp;
  }
  // One unreadable body fails its whole batch, so each then tries alone.
  const found = await store
    .read(query)
    .catch(() => createReader(store.config, store.transact)(query));
  const hit = found.hit ?? found.standIn;
  if (!hit || query.want !== 'bytes') return found;
  const { entry, rendition } = hit;
  if (entry.opaque) hit.body = await readResponse(store.config, entry);
  if (hit.body) return found;
  await (entry.opaque
    ? removeVersion(store, entry)
    : discard(store, { entryId: entry.id, version: entry.version, rendition: !!rendition }));
  return find(store, query);
}

/** Every form of one user's image, as it stands after the writes that are under way. */
export async function variants(store: Store, key: Key): Promise<Entry[]> {
  const all = await store.edit(({ entries }) => readAll(entries, startingWith(slotOf(key))), 0);
  return all.filter((entry) => !isIdle(entry, store.config));
}

/** Gives a function that reads in one transaction with whatever else it is asked meanwhile. */
export function createReader(config: Config, transact: Transact): (query: Query) => Promise<Found> {
  return batched((batch) => transact('readonly', (tables) => readBatch(config, tables, batch)));
}

/** Answers each query as soon as it can. */
async function readBatch(
  config: Config,
  { entries, bodies }: Tables,
  batch: Waiting<Query, Found>[],
): Promise<unknown> {
  // A page's images tend to have neighbouring URLs, and then one short range holds all their
  // entries. It costs less than a request for each.
  const slots = batch.map(({ item }) => slotOf(item.key));
  const sorted = slots.toSorted();
  const count = 2 * slots.length + 1;
  const near = await readAll(entries, startingWith(sorted[0] as string, sorted.at(-1)), count);
  const end = near[count - 1]?.id ?? '\uffff';

  return Promise.all(
    batch.map(async ({ item, resolve }, i) => {
      const slot = slots[i] as string;
      const all = `${slot}\uffff` < end ? near : await readAll(entries, startingWith(slot));
      const own = all.filter((entry) => entry.id.startsWith(slot) && !isIdle(entry, config));
      const found = choose(own, item);
      const hit = found.hit ?? found.standIn;
      if (hit && item.want === 'bytes' && !hit.entry.opaque) {
        // A large value is a file of its own, which can be lost.
        hit.body = await read<ArrayBuffer>(bodies, bodyKey(hit.entry.id, hit.rendition)).catch(
          (error) => (error.name === 'AbortError' ? Promise.reject(error) : undefined),
        );
      }
      resolve(found);
    }),
  );
}
