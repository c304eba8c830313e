// The changes that pages have made while they had no worker. Any later version reads these records.
import { type IDBPDatabase, openDB } from 'idb';
import type { Change } from './change.js';

export interface PendingChange {
  change: Change;
  /** That of the worker which it is for, if the page knew. */
  scope: string | undefined;
  /** The page's folder, for when it did not. */
  folder: string;
}

export type MadeChange = Change & { madeAt: number };

const CHANGES = 'changes';

export function pendingDatabase(name: string): string {
  return `offline-image-cache-changes:${name}`;
}

/** Gives its place in the order. An equal one goes, so a page that never gets a worker adds little. */
export function savePending(name: string, pending: PendingChange): Promise<number> {
  return withDatabase(name, async (database) => {
    const json = JSON.stringify(pending);
    const { store, done } = database.transaction(CHANGES, 'readwrite', { durability: 'strict' });
    const replace = async (): Promise<IDBValidKey> => {
      const equal = await store.index('json').getKey(json);
      if (equal) await store.delete(equal);
      return store.add({ json, madeAt: Date.now() });
    };
    const [id] = await Promise.all([replace(), done]);
    return id as number;
  });
}

/** Has `apply` begin each of a scope's changes, in order, and deletes those that it has made. */
export function takePending(
  name: string,
  own: string,
  apply: (changes: MadeChange[]) => Promise<unknown>[],
): Promise<void> {
  return withDatabase(name, async (database) => {
    const records: (PendingChange & { id: number; madeAt: number })[] = (
      await database.getAll(CHANGES)
    )
      .map(({ json, ...rest }) => ({ ...JSON.parse(json), ...rest }))
      .filter(({ scope, folder }) => (scope ? scope === own : folder.startsWith(own)));
    const results = await Promise.allSettled(
      apply(records.map(({ change, madeAt }) => ({ ...change, madeAt }))),
    );
    const made = records.filter((_, i) => results[i]?.status === 'fulfilled');
    if (made.length === 0) return;
    const { store, done } = database.transaction(CHANGES, 'readwrite');
    await Promise.all([...made.map(({ id }) => store.delete(id)), done]);
  });
}

async function withDatabase<T>(
  name: string,
  use: (database: IDBPDatabase) => Promise<T>,
): Promise<T> {
  const database = await openDB(pendingDatabase(name), 1, {
    upgrade(empty) {
      const store = empty.createObjectStore(CHANGES, { keyPath: 'id', autoIncrement: true });
      store.createIndex('json', 'json');
    },
  });
  return use(database).finally(() => database.close());
}
