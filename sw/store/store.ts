import type { Partition } from '../../common/messages.js';
import type { Config } from '../options.js';
import { batched } from './batch.js';
import type { Found, Query } from './choose.js';
import { connect, read, type Transact } from './database.js';
import { readBatch } from './find.js';
import { writeSettings } from './ledger.js';
import { type Settings, storageName } from './schema.js';
import { createWriter, storageError, type Writer } from './writer.js';

/** The disk tier. What can be done with it is in `find`, `put`, `remove`, `pins` and `stats`. */
export interface Store extends Writer {
  readonly config: Config;
  readonly transact: Transact;
  /** Reads in one transaction with whatever else is asked meanwhile. */
  read(query: Query): Promise<Found>;
  /** Gives `undefined` if storage fails or is slow. While it is known to be, nobody waits at all. */
  soon<T>(work: T | Promise<T>): T | Promise<T | undefined>;
  /** Who is signed in as of this call. If the record is lost, a page's `hint` restores it. */
  partition(hint?: Partition): Partition | Promise<Partition>;
  /** Takes effect at once, even if it cannot be written yet. */
  setPartition(partition: Partition): Promise<void>;
}

/** How long an image waits for storage before it goes to the network instead. */
const PATIENCE_MS = 2000;

export function openStore(config: Config): Store {
  let current: Partition | undefined;
  let unsaved = false;
  let settings: Settings | Promise<Settings> | undefined;
  let overdue = 0;
  let caughtUp: Promise<unknown> | undefined;

  const transact = connect(storageName(config));
  const writer = createWriter(config, transact, (ledger) => {
    const lost = unsaved || ledger.settings.partition === undefined;
    if (lost && current !== undefined) writeSettings(ledger, { partition: current });
  });

  function partitionIn(stored: Settings, hint: Partition | undefined): Partition {
    const { partition = hint || undefined } = stored;
    if (current === undefined) current = partition;
    return partition ?? null;
  }

  async function readSettings(): Promise<Settings> {
    try {
      settings = (await transact('readonly', ({ meta }) => read<Settings>(meta, 'settings'))) ?? {};
      return settings;
    } catch (cause) {
      settings = undefined;
      throw storageError(cause);
    }
  }

  function patiently<T>(work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve) => {
      let late = 0;
      const giveUp = (): void => {
        overdue += ++late;
        resolve(undefined);
      };
      const timer = setTimeout(giveUp, overdue ? 0 : PATIENCE_MS);
      const end = (value?: T): void => {
        clearTimeout(timer);
        overdue -= late;
        resolve(value);
      };
      work.then(end, () => end());
    });
  }

  return {
    ...writer,
    config,
    transact,

    read: batched(async (batch) => {
      if (config.maxIdleSeconds < Infinity) {
        // A worker without that option may have left uses that the entries do not show.
        caughtUp ??= writer.edit(() => {}, 0).catch(() => {});
        await caughtUp;
      }
      return readBatch(config, transact, batch);
    }),

    soon: (work) => (work instanceof Promise ? patiently(work) : work),

    partition(hint) {
      if (current !== undefined) return current;
      settings ??= readSettings();
      return settings instanceof Promise
        ? settings.then((stored) => partitionIn(stored, hint))
        : partitionIn(settings, hint);
    },

    async setPartition(partition) {
      current = partition;
      unsaved = true;
      try {
        await writer.edit((ledger) => writeSettings(ledger, { partition: current }));
      } catch (error) {
        // Or the worker's next start would bring the last user back.
        await writer.edit(({ meta }) => meta.delete('settings'), 0);
        throw error;
      }
      if (current === partition) unsaved = false;
    },
  };
}
