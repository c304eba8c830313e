import { setBounded } from '../../common/bounded.js';
import { slotIn } from '../policy/keys.js';
import { batched, type Waiting } from './batch.js';
import type { Found, Query } from './choose.js';
import type { Database } from './database.js';
import { findAll } from './find.js';
import type { Budget } from './ledger.js';

/** Several times as many as a prefetch looks ahead. */
const MAX_MISSES = 500;

/** Answers queries in as few transactions as it can. */
export class Finder {
  readonly #together = batched<Query, Found>((batch) => this.#findAll(batch));
  /**
   * By slot. A miss asks again when its turn to download comes, which need not cost a read. All who
   * take that turn together must be spared it, or a late one would find the download over.
   */
  readonly #misses = new Map<string, Set<string>>();

  constructor(
    private readonly database: Database,
    private readonly budget: Budget,
  ) {}

  find(query: Query): Promise<Found> {
    if (query.stage === 'before-queue') return this.#findBeforeQueue(query);
    const isKnownMiss =
      query.stage === 'after-queue' && this.#misses.get(query.key.slot)?.has(query.intent.name);
    return isKnownMiss ? Promise.resolve({}) : this.#read(query);
  }

  /** Every write that may add an entry must be shown here. */
  noteWrite(id: string, write: Promise<unknown>): void {
    const forget = (): void => {
      this.#misses.delete(slotIn(id));
    };
    forget();
    // A read that is under way may yet find it empty.
    write.then(forget, forget);
  }

  async #findBeforeQueue(query: Query): Promise<Found> {
    const found = await this.#read(query);
    const slot = query.key.slot;
    if (found.entry || found.fallback || found.opaque) this.#misses.delete(slot);
    else {
      const intents = this.#misses.get(slot) ?? new Set();
      setBounded(this.#misses, slot, intents.add(query.intent.name), MAX_MISSES);
    }
    return found;
  }

  /** One unreadable body fails its whole batch, so each then tries alone. */
  #read(query: Query): Promise<Found> {
    return this.#together(query).catch(
      () =>
        new Promise((resolve, reject) => {
          this.#findAll([{ item: query, resolve, reject }]).catch(reject);
        }),
    );
  }

  #findAll(batch: Waiting<Query, Found>[]): Promise<void> {
    return this.database.read((tables) => findAll(tables, this.budget, batch));
  }
}
