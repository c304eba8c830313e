import { pause } from '../../common/async/time.js';
import { isQuotaError } from '../../common/errors.js';
import { type BatchHints, batched } from './batch.js';
import { type Database, type Durability, HungError, storageError } from './database.js';
import { type Budget, Ledger } from './ledger.js';
import { enforceLimits, freeQuota, type Spares } from './limits.js';
import type { OpaqueBodies } from './opaque.js';
import { recordUses } from './uses.js';

export type Edit<T = unknown> = (ledger: Ledger) => T | Promise<T>;

interface EditHints extends BatchHints {
  /** The id of the entry that it begins by reading. */
  reads?: string;
  spares?: Spares;
  durability?: Durability;
}

type Step = EditHints & { edit: Edit };

/** What the worker holds in memory, and has written along with whatever is written next. */
export interface UnsavedState {
  /** Gives a function that is called if the transaction then fails. */
  write(ledger: Ledger): () => void;
}

const QUOTA_RETRIES = 3;
const MIN_FREED_BYTES = 2 ** 17;
/** Uses are written once requests pause for this long, so that they never hold up a burst. */
const QUIET_MS = 40;
const MAX_BEHIND_MS = 2000;

/** The edit of a transaction that is only there for what was noted behind. */
const NO_EDIT: Edit = () => {};

/** Batches edits into transactions, writes uses behind, and recovers from a full quota. */
export class Writer {
  /** When each entry was last used, the latest last. */
  readonly #uses = new Map<string, number>();
  #counts = { hits: 0, misses: 0 };
  #writingBehind: Promise<unknown> | undefined;
  #busy = false;
  #lastRecovery: Promise<unknown> = Promise.resolve();

  readonly #together = batched<Step, unknown>(async (batch) => {
    const steps = batch.map(({ item }) => item);
    // Storage that is only busy looks hung too, and a failure would lose a whole batch of images.
    const results = await this.#commit(steps).catch((cause) => {
      if (cause instanceof HungError && steps.some(({ bytes }) => bytes))
        return this.#commit(steps);
      throw cause;
    });
    for (const [i, { resolve }] of batch.entries()) resolve(results[i]);
  });

  constructor(
    private readonly database: Database,
    private readonly opaque: OpaqueBodies,
    private readonly budget: Budget,
    private readonly state: UnsavedState,
    private readonly onCommit: (ledger: Ledger) => void,
  ) {}

  /** For an edit that writes. If the quota is full, old entries make room for its `bytes`. */
  async write<T>(edit: Edit<T>, hints: EditHints = {}): Promise<T> {
    try {
      return (await this.#together({ ...hints, edit }, hints)) as T;
    } catch (cause) {
      if (!isQuotaError(cause)) throw storageError(cause);
    }
    // In turn, since the room that one edit makes is often enough for the next ones too.
    const recovery = this.#lastRecovery.then(() => this.#writeAlone<T>({ ...hints, edit }));
    this.#lastRecovery = recovery.catch(() => {});
    return recovery;
  }

  /** For an edit that only reads and deletes, and so works however full the quota is. */
  async readOrDelete<T>(edit: Edit<T>): Promise<T> {
    try {
      return (await this.#together({ edit }).catch((cause) => {
        if (!isQuotaError(cause)) throw cause;
        return this.#commitOverQuota(edit);
      })) as T;
    } catch (cause) {
      throw storageError(cause);
    }
  }

  noteUse(id: string): void {
    this.#uses.delete(id);
    this.#uses.set(id, Date.now());
  }

  count(counter: 'hits' | 'misses'): void {
    this.#counts[counter]++;
  }

  /** Writes what was noted, once requests pause. Never rejects. */
  writeBehind(): Promise<unknown> {
    this.#busy = true;
    this.#writingBehind ??= this.#untilQuiet().then(() => {
      this.#writingBehind = undefined;
      return this.writeNow();
    });
    return this.#writingBehind;
  }

  writeNow(): Promise<unknown> {
    return this.#together({ edit: NO_EDIT }).catch(() => {});
  }

  async #untilQuiet(): Promise<void> {
    for (let waited = 0; this.#busy && waited < MAX_BEHIND_MS; waited += QUIET_MS) {
      this.#busy = false;
      await pause(QUIET_MS);
    }
  }

  /** In a transaction of its own, so that one huge image cannot fail its neighbours. */
  async #writeAlone<T>(step: Step): Promise<T> {
    const { bytes = 0, spares } = step;
    for (let tries = 0; ; tries++) {
      try {
        if (tries > 0) {
          const room = Math.max(bytes, MIN_FREED_BYTES) * 2 ** (tries - 1);
          await this.#commitOverQuota((ledger) => freeQuota(ledger, room, spares));
        }
        return (await this.#commit([step]))[0] as T;
      } catch (cause) {
        if (!isQuotaError(cause) || tries === QUOTA_RETRIES) throw storageError(cause);
      }
    }
  }

  async #commit(steps: Step[]): Promise<unknown[]> {
    const durability = steps.find((step) => step.durability)?.durability;
    let onFailure: (() => void) | undefined;
    try {
      return await this.#transact(async (ledger) => {
        onFailure = this.state.write(ledger);
        // Idle time is judged by the entry alone, so with a limit on it a use cannot wait.
        const idleCounts = this.budget.maxIdleSeconds < Infinity;
        await this.#writeNotes(ledger, idleCounts || steps.some(({ edit }) => edit !== NO_EDIT));
        await ledger.readAhead(steps.flatMap(({ reads }) => reads ?? []));
        const results: unknown[] = [];
        for (const { edit } of steps) results.push(await edit(ledger));
        await enforceLimits(ledger);
        await ledger.writeSums();
        return results;
      }, durability);
    } catch (error) {
      onFailure?.();
      throw error;
    }
  }

  /**
   * Over quota, Chromium refuses any transaction with a `put`, even one that frees space. So as a
   * last resort the totals are dropped instead of written, and the next transaction recounts them.
   */
  async #commitOverQuota(edit: Edit): Promise<unknown> {
    try {
      return (await this.#commit([{ edit }]))[0];
    } catch {
      return this.#transact(async (ledger) => {
        const result = await edit(ledger);
        await enforceLimits(ledger);
        ledger.removeSums();
        return result;
      });
    }
  }

  #writeNotes(ledger: Ledger, applyUses: boolean): Promise<void> {
    ledger.totals.hits += this.#counts.hits;
    ledger.totals.misses += this.#counts.misses;
    this.#counts = { hits: 0, misses: 0 };
    const uses = [...this.#uses];
    this.#uses.clear();
    return recordUses(ledger, uses, applyUses);
  }

  async #transact<T>(work: (ledger: Ledger) => Promise<T>, durability?: Durability): Promise<T> {
    const { result, ledger } = await this.database.write(async (tables) => {
      const ledger = await Ledger.open(tables, this.budget);
      return { result: await work(ledger), ledger };
    }, durability);
    this.onCommit(ledger);
    if (ledger.orphans.length > 0) await this.opaque.remove(ledger.orphans);
    return result;
  }
}
