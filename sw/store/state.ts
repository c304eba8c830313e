import type { Partition } from '../../common/messages/protocol.js';
import { CorsHosts } from '../policy/cors-hosts.js';
import { EvictionLog } from '../policy/eviction-log.js';
import { Loans } from '../policy/loans.js';
import { type Database, storageError } from './database.js';
import type { Ledger } from './ledger.js';
import { readMeta } from './schema.js';
import type { UnsavedState } from './writer.js';

const SAVED = ['evictions', 'corsHosts', 'loans'] as const;

/**
 * What every request needs to know, and so cannot wait for a read. It is read once, changes at once
 * in memory, and is written along with the next transaction.
 */
export class State implements UnsavedState {
  readonly evictions = new EvictionLog();
  readonly corsHosts = new CorsHosts();
  readonly loans = new Loans();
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
    const due = this.loaded ? SAVED.filter((name) => this[name].changed) : [];
    for (const name of due) {
      ledger.writeMeta(name, this[name].snapshot());
      this[name].changed = false;
    }
    return () => {
      for (const name of due) this[name].changed = true;
    };
  }

  async #read(): Promise<void> {
    const [settings, evictions, corsHosts, loans] = await this.database.read((tables) =>
      Promise.all([
        readMeta(tables, 'settings'),
        readMeta(tables, 'evictions'),
        readMeta(tables, 'corsHosts'),
        readMeta(tables, 'loans'),
      ]),
    );
    this.storedPartition = settings?.partition;
    if (this.partition === undefined) this.partition = this.storedPartition;
    if (evictions) this.evictions.restore(evictions);
    if (corsHosts) this.corsHosts.restore(corsHosts);
    if (loans) this.loans.restore(loans);
    this.loaded = true;
  }
}
