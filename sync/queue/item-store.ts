import { type IDBPDatabase, type IDBPTransaction, openDB } from 'idb';
import type { Partition } from '../../common/changes/change.js';
import { ImageCacheError, isQuotaError } from '../../common/errors.js';

/** One piece of work. Its content, which may be large, is stored apart and read only on request. */
export interface Item {
  /** Counts up, and is never used twice. */
  id: number;
  user: Partition;
  /** That of its app's worker, if it was known. Release 0.4 did not save it. */
  scope?: string;
  /** Of a user's items with one name the latest counts. The others stay until they are deleted. */
  name: string;
  /** Tries that have failed since the last success. */
  tries: number;
  /** When to try again unasked, as from `Date.now()`. */
  retryAt: number;
  /** The pause that the server has asked for. It outlasts a start, and the network's return. */
  retryAfter?: { from: number; until: number };
}

type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<unknown, string[], Mode>;

const ITEMS = 'items';
const CONTENTS = 'contents';
const BY_NAME = 'by-name';

/** `null` is no key in IndexedDB, and no user has an empty id. */
const keyOf = (user: Partition): string => user ?? '';

/** Apps on one origin share the database. An item with no scope is any app's, unless its URL tells. */
async function ofApp<T extends Item>(own: string | undefined, items: T[]): Promise<T[]> {
  const home = own ?? location.href;
  const asking = items.some(({ scope }) => !scope) && navigator.serviceWorker?.getRegistrations();
  const apps = await Promise.resolve(asking || []).catch(() => []);
  const others = apps.map(({ scope }) => scope).filter((scope) => !home.startsWith(scope));
  return items.filter(({ scope, name }) => {
    if (!scope) return !others.some((other) => name.startsWith(other));
    return own ? scope === own : home.startsWith(scope);
  });
}

/** Each user's items, in a database that no call of the cache reaches. It fires `change` in every tab. */
export class ItemStore<T extends Item, Content> extends EventTarget {
  #database: Promise<IDBPDatabase> | undefined;
  #tabs: BroadcastChannel | undefined;
  /** Updates that a full disk has refused. Without them this page would retry with no pause. */
  readonly #unsaved = new Map<number, Partial<T>>();

  constructor(
    readonly name: string,
    private readonly findScope: () => Promise<string | undefined>,
  ) {
    super();
  }

  /** Hears of other tabs' changes until the signal aborts. */
  listen(signal: AbortSignal, onChange: () => void): void {
    const tabs = new BroadcastChannel(this.name);
    tabs.onmessage = ({ data: detail }) => {
      if (detail) return void this.dispatchEvent(new CustomEvent('report', { detail }));
      this.dispatchEvent(new Event('change'));
      onChange();
    };
    this.#tabs = tabs;
    signal.addEventListener('abort', () => {
      this.#tabs = undefined;
      tabs.close();
    });
  }

  /** Fires `report` in every tab, for what is not worth saving. */
  tell(detail: object): void {
    this.#tabs?.postMessage(detail);
    this.dispatchEvent(new CustomEvent('report', { detail }));
  }

  /** The latest item of each name, oldest first. */
  async items(user: Partition): Promise<T[]> {
    const all = await this.#find(IDBKeyRange.bound([keyOf(user)], [keyOf(user), []]));
    const latest = new Map(all.map((item) => [item.name, item]));
    return [...latest.values()].sort((a, b) => a.id - b.id);
  }

  /** All the items of one name, oldest first. */
  versions(user: Partition, name: string): Promise<T[]> {
    return this.#find([keyOf(user), name]);
  }

  everyones(): Promise<T[]> {
    return this.#find(undefined);
  }

  content({ id }: Item): Promise<Content | undefined> {
    return this.#transact('readonly', (stores) => stores.objectStore(CONTENTS).get(id));
  }

  hasContent({ id }: Item): Promise<boolean> {
    return this.#transact('readonly', async (stores) => {
      return (await stores.objectStore(CONTENTS).getKey(id)) !== undefined;
    });
  }

  /** When it resolves, the item outlasts a power cut. */
  async add(fields: Omit<T, 'id' | 'tries' | 'retryAt'>, content: Content): Promise<T> {
    const key = [keyOf(fields.user), fields.name];
    const item = { ...fields, scope: await this.findScope(), tries: 0, retryAt: 0, key };
    const add = async (stores: Transaction<'readwrite'>): Promise<T> => {
      const id = await stores.objectStore(ITEMS).add(item);
      await stores.objectStore(CONTENTS).add(content, id);
      return { ...item, id } as unknown as T;
    };
    // A site's last worker has this lock while it deletes a database that it has found empty.
    return navigator.locks.request(this.name, { mode: 'shared' }, () => this.#edit('strict', add));
  }

  /** Never rejects, and never brings a deleted item back. */
  async update({ id }: Item, fields: Partial<T>): Promise<void> {
    const changes = { ...this.#unsaved.get(id), ...fields };
    this.#unsaved.delete(id);
    try {
      await this.#edit('relaxed', async (stores) => {
        const item = await stores.objectStore(ITEMS).get(id);
        if (item) await stores.objectStore(ITEMS).put({ ...item, ...changes });
      });
    } catch {
      this.#unsaved.set(id, changes);
      this.dispatchEvent(new Event('change'));
    }
  }

  /** It writes nothing, since over quota Chromium refuses any transaction that does. */
  delete(items: Item[]): Promise<void> {
    return this.#delete(items, [ITEMS, CONTENTS]);
  }

  /** The items stay. That is a mark which even a full disk takes. */
  deleteContent(items: Item[]): Promise<void> {
    return this.#delete(items, [CONTENTS]);
  }

  async #delete(items: Item[], from: string[]): Promise<void> {
    if (items.length === 0) return;
    await this.#edit('strict', (stores) =>
      Promise.all(
        from.flatMap((name) => items.map(({ id }) => stores.objectStore(name).delete(id))),
      ),
    );
  }

  async #find(query: IDBKeyRange | IDBValidKey | undefined): Promise<T[]> {
    const items: T[] = await this.#transact('readonly', (stores) =>
      stores.objectStore(ITEMS).index(BY_NAME).getAll(query),
    );
    const own = await ofApp(await this.findScope(), items);
    return own.map((item) => ({ ...item, ...this.#unsaved.get(item.id) }));
  }

  async #edit<R>(
    durability: IDBTransactionDurability,
    edit: (stores: Transaction<'readwrite'>) => Promise<R>,
  ): Promise<R> {
    const result = await this.#transact('readwrite', edit, durability);
    this.#tabs?.postMessage(null);
    this.dispatchEvent(new Event('change'));
    return result;
  }

  async #transact<Mode extends 'readonly' | 'readwrite', R>(
    mode: Mode,
    use: (stores: Transaction<Mode>) => Promise<R>,
    durability?: IDBTransactionDurability,
  ): Promise<R> {
    try {
      this.#database ??= this.#open();
      const stores = (await this.#database).transaction([ITEMS, CONTENTS], mode, { durability });
      const [result] = await Promise.all([use(stores), stores.done]);
      return result;
    } catch (cause) {
      // Safari loses connections while a page is in the background, and a new one works.
      this.#disconnect();
      const isFull = isQuotaError(cause);
      const message = isFull
        ? "The browser's storage quota is full. Unpin or clear some images."
        : `The browser's storage cannot be used: ${cause}`;
      throw new ImageCacheError('quota', message, { cause });
    }
  }

  #open(): Promise<IDBPDatabase> {
    return openDB(this.name, 1, {
      upgrade(database) {
        const items = database.createObjectStore(ITEMS, { keyPath: 'id', autoIncrement: true });
        items.createIndex(BY_NAME, 'key');
        database.createObjectStore(CONTENTS);
      },
      blocking: () => this.#disconnect(),
      terminated: () => this.#disconnect(),
    });
  }

  #disconnect(): void {
    this.#database?.then((database) => database.close()).catch(() => {});
    this.#database = undefined;
  }
}
