import { setBounded } from '../policy/bounded.js';
import { slotIn, slotOf } from '../policy/keys.js';
import { batched, type Waiting } from './batch.js';
import type { Found, Query } from './choose.js';
import type { Database } from './database.js';
import { findAll } from './find.js';
import type { Budget } from './ledger.js';

/** More than a few prefetches look ahead. */
const MAX_EMPTY_SLOTS = 500;

/** Answers queries in as few transactions as it can. */
export class Finder {
  readonly #together = batched<Query, Found>((batch) => this.#findAll(batch));
  /** A prefetch asks again when its turn to download comes, which need not cost another read. */
  readonly #emptySlots = new Map<string, true>();

  constructor(
    private readonly database: Database,
    private readonly budget: Budget,
  ) {}

  find(query: Query): Promise<Found> {
    return query.want === 'stored' ? this.#findForPrefetch(query) : this.#read(query);
  }

  /** Every write that may add an entry must be shown here. */
  noteWrite(id: string, write: Promise<unknown>): void {
    const forget = (): void => {
      this.#emptySlots.delete(slotIn(id));
    };
    forget();
    // A read that is under way may yet find it empty.
    write.then(forget, forget);
  }

  async #findForPrefetch(query: Query): Promise<Found> {
    const slot = slotOf(query.key);
    if (this.#emptySlots.delete(slot)) return {};
    const found = await this.#read(query);
    if (!found.entry && !found.opaque) setBounded(this.#emptySlots, slot, true, MAX_EMPTY_SLOTS);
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
