import type { Partition } from '../../common/messages.js';
import { within } from '../../common/time.js';
import type { Config } from '../options.js';
import type { Found, Query } from './choose.js';
import { connect, read, storageError, type Transact } from './database.js';
import { createReader } from './find.js';
import { writeSettings } from './ledger.js';
import { type Settings, storageName } from './schema.js';
import { createWriter, type Writer } from './writer.js';

/** The disk tier. What can be done with it is in `find`, `put`, `remove`, `pins` and `stats`. */
export interface Store extends Writer {
  readonly config: Config;
  readonly transact: Transact;
  /** See `find`. */
  caughtUp?: Promise<unknown>;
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

  async function patiently<T>(work: Promise<T>): Promise<T | undefined> {
    const boxed = work.then(
      (value) => [value],
      () => [],
    );
    const result = await within(overdue ? 0 : PATIENCE_MS, boxed);
    if (!result) {
      overdue++;
      void boxed.then(() => overdue--);
    }
    return result?.[0];
  }

  return {
    ...writer,
    config,
    transact,

    read: createReader(config, transact),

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
