import type { Config } from '../options.js';
import { batched } from './batch.js';
import { isQuotaError, storageError, type Transact } from './database.js';
import { type Ledger, openLedger } from './ledger.js';
import { enforceLimits, freeQuota } from './limits.js';
import { removeResponses } from './opaque.js';
import type { Entry } from './schema.js';
import { recordUses } from './uses.js';

type Edit<T = unknown> = (ledger: Ledger) => T | Promise<T>;

type Counter = 'hits' | 'misses';

export interface Writer {
  /** `bytes` is how much the edit adds, by default a few. 0 promises that it only reads and deletes. */
  edit<T>(edit: Edit<T>, bytes?: number): Promise<T>;
  /** Notes a hit, a miss or a mere use, and settles when that is written. Never rejects. */
  count(counter: Counter | undefined, entry?: Entry): Promise<unknown>;
}

const QUOTA_RETRIES = 3;
const MIN_FREED_BYTES = 2 ** 17;
/** Uses are written once requests pause for this long, so that they never hold up a burst. */
const QUIET_MS = 40;
const MAX_BEHIND_MS = 2000;

const nothing: Edit = () => {};

/**
 * Batches edits into transactions, writes uses behind, and recovers from a full quota. `restore`
 * comes first in each, to put back what the database may have lost.
 */
export function createWriter(config: Config, transact: Transact, restore: Edit): Writer {
  const behind: [counter: Counter | undefined, entry?: Entry][] = [];
  let flush: Promise<unknown> | undefined;
  let busy = false;

  /**
   * Over quota, Chromium refuses any transaction with a `put`, even one that frees space. With
   * `deleteOnly` the totals are dropped instead, and the next transaction recounts them.
   */
  async function commit(edits: Edit[], deleteOnly?: boolean): Promise<unknown[]> {
    const results: unknown[] = [];
    const orphans = await transact('readwrite', async (tables) => {
      const ledger = await openLedger(tables, config);
      if (!deleteOnly) {
        const ticks = behind.splice(0).flatMap(([counter, entry]) => {
          if (counter) ledger.totals[counter]++;
          return entry?.rank?.[1] ?? [];
        });
        restore(ledger);
        // Idle time is judged by the entry alone, so there a use cannot wait.
        const apply = config.maxIdleSeconds < Infinity || edits.some((edit) => edit !== nothing);
        await recordUses(ledger, ticks, apply);
      }
      for (const edit of edits) results.push(await edit(ledger));
      await enforceLimits(ledger);
      if (deleteOnly) ledger.meta.delete('totals');
      else ledger.meta.put(ledger.totals, 'totals');
      return ledger.orphans;
    });
    if (orphans.length) await removeResponses(config, orphans);
    return results;
  }

  const together = batched<Edit, unknown>(async (batch) => {
    const results = await commit(batch.map(({ item }) => item));
    for (const { resolve } of batch) resolve(results.shift());
  });

  const shrink = (edit: Edit): Promise<unknown[]> =>
    commit([edit]).catch(() => commit([edit], true));

  async function flushWhenQuiet(): Promise<unknown> {
    for (let waited = 0; busy && waited < MAX_BEHIND_MS; waited += QUIET_MS) {
      busy = false;
      await new Promise((resolve) => setTimeout(resolve, QUIET_MS));
    }
    flush = undefined;
    return together(nothing).catch(() => {});
  }

  return {
    async edit<T>(edit: Edit<T>, bytes = 1): Promise<T> {
      for (let tries = 0; ; tries++) {
        try {
          if (!tries) return (await together(edit)) as T;
          // Alone from now on, so that one huge image cannot fail its neighbours.
          const room = Math.max(bytes, MIN_FREED_BYTES) * 2 ** (tries - 1);
          if (bytes) await shrink((ledger) => freeQuota(ledger, room));
          return (await (bytes ? commit([edit]) : shrink(edit)))[0] as T;
        } catch (cause) {
          if (!isQuotaError(cause) || tries === QUOTA_RETRIES) throw storageError(cause);
        }
      }
    },

    count(counter, entry) {
      behind.push([counter, entry]);
      busy = true;
      flush ??= flushWhenQuiet();
      return flush;
    },
  };
}
