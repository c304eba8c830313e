import { ImageCacheError } from '../../common/errors.js';
import { within } from '../../common/time.js';
import { type Entry, SCHEMA_VERSION, TABLES, type Tables, upgrade } from './schema.js';

/** Storage that shows no sign of life for this long has hung. */
const HUNG_MS = 8000;

const hung = (): Error => new Error('IndexedDB does not answer.');

/** Gives the result of `work` once its writes are committed. It always settles. */
export type Transact = <T>(
  mode: 'readonly' | 'readwrite',
  work: (tables: Tables) => Promise<T>,
) => Promise<T>;

function settled<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

export function read<T>(
  source: IDBObjectStore | IDBIndex,
  key: IDBValidKey,
): Promise<T | undefined> {
  return settled(source.get(key));
}

export function readAll(
  source: IDBObjectStore | IDBIndex,
  keys?: IDBKeyRange | string,
  count?: number,
): Promise<Entry[]> {
  return settled(source.getAll(keys, count));
}

export function isQuotaError(error: unknown): boolean {
  return (error as Error | null)?.name === 'QuotaExceededError';
}

export function storageError(cause: unknown): ImageCacheError {
  if (cause instanceof ImageCacheError) return cause;
  const message = isQuotaError(cause)
    ? "The browser's storage quota is full. Unpin or clear some images."
    : `Storage is unavailable (${cause}). Images still load from the network.`;
  return new ImageCacheError('quota', message, { cause });
}

function close(connection: Promise<IDBDatabase> | undefined): void {
  connection?.then(
    (database) => database.close(),
    () => {},
  );
}

async function open(name: string): Promise<IDBDatabase> {
  const request = indexedDB.open(name, SCHEMA_VERSION);
  request.onupgradeneeded = () => upgrade(request.result);
  const opening = settled(request);
  const database = await within(HUNG_MS / 2, opening);
  if (!database) {
    close(opening);
    throw hung();
  }
  // Someone wants to delete or upgrade it.
  database.onversionchange = () => database.close();
  return database;
}

/** A connection that reopens by itself. */
export function connect(name: string): Transact {
  let connection: Promise<IDBDatabase> | undefined;

  function disconnect(): void {
    close(connection);
    connection = undefined;
  }

  async function begin(mode: IDBTransactionMode): Promise<IDBTransaction> {
    connection ??= open(name);
    const used = connection;
    try {
      return (await used).transaction(TABLES, mode, { durability: 'relaxed' });
    } catch (error) {
      if (connection === used) disconnect();
      throw error;
    }
  }

  // A page's navigation starts the worker, so it can be open by the time that images are wanted.
  begin('readonly').catch(() => {});

  return async (mode, work) => {
    const transaction = await begin(mode).catch(() => begin(mode));
    const [entries, bodies, meta] = TABLES.map((table) => transaction.objectStore(table));
    let timer: ReturnType<typeof setInterval> | undefined;
    let alive = false;
    const heard = (): void => {
      alive = true;
    };
    try {
      return await new Promise((resolve, reject) => {
        timer = setInterval(() => {
          if (!alive) reject(hung());
          alive = false;
        }, HUNG_MS);
        transaction.addEventListener('success', heard, true);
        transaction.onabort = reject;
        const result = work({ entries, bodies, meta } as Tables);
        transaction.oncomplete = () => resolve(result);
        // A read has nothing to commit.
        result.then(mode === 'readonly' ? resolve : undefined, reject);
      });
    } catch (error) {
      // Requests only report that they were aborted. The transaction knows why.
      const cause = transaction.error ?? error;
      try {
        transaction.abort();
      } catch {
        // It had ended already.
      }
      if (!isQuotaError(cause)) disconnect();
      throw cause;
    } finally {
      clearInterval(timer);
    }
  };
}
