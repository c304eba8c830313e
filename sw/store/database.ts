import { deleteDB, type IDBPDatabase, openDB } from 'idb';
import { within } from '../../common/async/time.js';
import { ImageCacheError, isQuotaError } from '../../common/errors.js';
import { MIGRATED } from '../../common/scope.js';
import { migrate } from './migrate.js';
import {
  SCHEMA_VERSION,
  type Schema,
  STORE_NAMES,
  type Tables,
  type Transaction,
} from './schema.js';
import { type FamilyOf, upgrade } from './upgrade.js';

declare const self: ServiceWorkerGlobalScope;

/** Storage that shows no sign of life for this long has hung. */
const HUNG_MS = 8000;
/** Silence is counted in ticks, since one long timer would fire first on a thread that was busy. */
const TICK_MS = 1000;
/** An open is tried twice. */
const OPEN_MS = HUNG_MS / 2;

type Mode = 'readonly' | 'readwrite';
/** A `strict` commit waits until the bytes would survive a loss of power. */
export type Durability = 'relaxed' | 'strict';

/** A connection that reopens by itself, and whose transactions always settle. */
export class Database {
  #connection: Promise<IDBPDatabase<Schema>> | undefined;

  constructor(
    private readonly name: string,
    /** The name of the store that every app on the origin used up to release 0.4. */
    private readonly sharedName: string,
    private readonly familyOf: FamilyOf,
  ) {}

  /** For when no other app is left to take its images from that store. */
  async deleteShared(): Promise<void> {
    if ((await this.read(({ meta }) => meta.get(MIGRATED))) !== 'copied') return;
    await Promise.all([deleteDB(this.sharedName), caches.delete(this.sharedName)]);
    await this.write(({ meta }) => meta.put(true, MIGRATED));
  }

  read<T>(work: (tables: Tables<'readonly'>) => Promise<T>): Promise<T> {
    return this.#transact('readonly', work);
  }

  /** Gives the result of `work` once its writes are committed. */
  write<T>(work: (tables: Tables<'readwrite'>) => Promise<T>, durability?: Durability): Promise<T> {
    return this.#transact('readwrite', work, durability);
  }

  async #transact<M extends Mode, T>(
    mode: M,
    work: (tables: Tables<M>) => Promise<T>,
    durability: Durability = 'relaxed',
  ): Promise<T> {
    const begin = (): Promise<Transaction<M>> => this.#begin(mode, durability);
    // The first try fails if the connection was closed since its last use.
    const transaction = await begin().catch(begin);
    const committed = transaction.done;
    committed.catch(() => {});
    const hang = watchForHang(transaction);
    try {
      const working = work({
        entries: transaction.objectStore('entries'),
        bodies: transaction.objectStore('bodies'),
        meta: transaction.objectStore('meta'),
      });
      const result = await Promise.race([working, hang.detected]);
      if (mode === 'readwrite') await Promise.race([committed, hang.detected]);
      return result;
    } catch (error) {
      // Requests only report that they were aborted. The transaction knows why.
      const cause = transaction.error ?? error;
      abort(transaction);
      if (!isQuotaError(cause)) this.#disconnect();
      throw cause;
    } finally {
      hang.stop();
    }
  }

  async #begin<M extends Mode>(mode: M, durability: Durability): Promise<Transaction<M>> {
    this.#connection ??= this.#open();
    const connection = this.#connection;
    try {
      return (await connection).transaction(STORE_NAMES, mode, { durability });
    } catch (error) {
      if (this.#connection === connection) this.#disconnect();
      throw error;
    }
  }

  async #open(): Promise<IDBPDatabase<Schema>> {
    // WebKit lets a replaced worker run on, and it would make anew what the next one has deleted.
    if (self.serviceWorker?.state === 'redundant') throw new Error('The worker was replaced.');
    const database = await this.#connect(this.name);
    try {
      const marks = await within(OPEN_MS, database.count('meta', MIGRATED));
      if (marks === undefined) throw new HungError();
      if (marks === 0) await this.#migrate(database);
      return database;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  async #migrate(database: IDBPDatabase<Schema>): Promise<void> {
    const others = this.name === this.sharedName ? [] : await indexedDB.databases();
    const hasShared = others.some(({ name }) => name === this.sharedName);
    const shared = hasShared ? await this.#connect(this.sharedName) : undefined;
    await migrate(database, shared).finally(() => shared?.close());
  }

  async #connect(name: string): Promise<IDBPDatabase<Schema>> {
    const opening = openDB<Schema>(name, SCHEMA_VERSION, {
      upgrade: (database, from, _to, transaction) => {
        // A failure undoes the whole upgrade, and rejects the open.
        transaction.done.catch(() => {});
        upgrade(database, from, transaction, this.familyOf).catch(() => abort(transaction));
      },
      // Someone wants to delete or upgrade it.
      blocking: () => close(opening),
    });
    const database = await within(OPEN_MS, opening);
    if (database) return database;
    close(opening);
    throw new HungError();
  }

  #disconnect(): void {
    close(this.#connection);
    this.#connection = undefined;
  }
}

function close(connection: Promise<IDBPDatabase<Schema>> | undefined): void {
  connection?.then((database) => database.close()).catch(() => {});
}

function abort(transaction: Pick<IDBTransaction, 'abort'>): void {
  try {
    transaction.abort();
  } catch {
    // It had ended already.
  }
}

/** Times silence rather than the whole, so that a long transaction which moves survives. */
function watchForHang(transaction: EventTarget): { detected: Promise<never>; stop(): void } {
  let silentTicks = 0;
  const heard = (): void => {
    silentTicks = 0;
  };
  transaction.addEventListener('success', heard, { capture: true });
  const { promise: detected, reject } = Promise.withResolvers<never>();
  const timer = setInterval(() => {
    if (++silentTicks * TICK_MS >= HUNG_MS) reject(new HungError());
  }, TICK_MS);
  return { detected, stop: () => clearInterval(timer) };
}

export class HungError extends Error {
  override readonly message = 'IndexedDB does not answer.';
}

export function storageError(cause: unknown): ImageCacheError {
  if (cause instanceof ImageCacheError) return cause;
  const message = isQuotaError(cause)
    ? "The browser's storage quota is full. Unpin or clear some images."
    : `Storage is unavailable (${cause}). Images still load from the network.`;
  return new ImageCacheError('quota', message, { cause });
}
