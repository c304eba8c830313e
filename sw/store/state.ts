import type { Partition } from '../../common/messages/protocol.js';
import { type Database, storageError } from './database.js';
import type { Ledger } from './ledger.js';
import { readMeta } from './schema.js';
import type { UnsavedState } from './writer.js';

/** Something in memory that the store saves under a name, without knowing what it means. */
export interface Remembered<Saved = unknown> {
  /** It differs from what was last saved. The store resets this. */
  changed: boolean;
  snapshot(): Saved;
  /** Called once if there is a record. It may have changed before that. */
  restore(saved: Saved): void;
}

/**
 * What every request needs to know, and so cannot wait for a read. It is read once, changes at once
 * in memory, and is written along with the next transaction.
 */
export class State implements UnsavedState {
  readonly records = new Map<string, Remembered>();
  /** `undefined` while no page has said, and no record was found. */
  partition: Partition | undefined;
  /** What the record said when it was read. */
  storedPartition: Partition | undefined;
  /** The record does not say `partition` yet. */
  partitionChanged = false;
  loaded = false;
  #loading: Promise<void> | undefined;

  constructor(private readonly database: Database) {}

  load(): Promise<void> {
    this.#loading ??= this.#read().catch((cause) => {
      this.#loading = undefined;
      throw storageError(cause);
    });
    return this.#loading;
  }

  write(ledger: Ledger): () => void {
    // A database that was deleted comes back empty.
    const partitionLost = ledger.settings.partition === undefined;
    if ((this.partitionChanged || partitionLost) && this.partition !== undefined) {
      ledger.writeSettings({ partition: this.partition });
    }

    // Until they have been read, writing them would lose what was saved.
    const due = this.loaded ? [...this.records].filter(([, { changed }]) => changed) : [];
    for (const [name, record] of due) {
      ledger.writeRecord(name, record.snapshot());
      record.changed = false;
    }
    return () => {
      for (const [, record] of due) record.changed = true;
    };
  }

  async #read(): Promise<void> {
    const [settings, ...saved] = await this.database.read((tables) =>
      Promise.all([
        readMeta(tables, 'settings'),
        ...[...this.records.keys()].map((name) => tables.meta.get(name)),
      ]),
    );
    this.storedPartition = settings?.partition;
    if (this.partition === undefined) this.partition = this.storedPartition;
    for (const [i, record] of [...this.records.values()].entries()) {
      if (saved[i]) record.restore(saved[i]);
    }
    this.loaded = true;
  }
}
