import { Queue } from '../../common/async/queue.js';
import {
  type GetArgs,
  imageKey,
  type QueueStats,
  URGENCY,
} from '../../common/messages/protocol.js';
import type { Caller } from '../pipeline/request.js';

/**
 * Browsers stop a worker whose event lasts for minutes, and the page may have gone meanwhile. So a
 * call that has waited this long is sent back, and the client asks again.
 */
const MAX_WAIT_MS = 10_000;
/** Many of this size may wait to be written without weighing on the worker's memory. */
const SMALL_BYTES = 2 ** 18;
/** A download takes a share of it, by its client's `concurrency`. The rest is for rounding. */
const CAPACITY = 1.000_001;

/** Each page's downloads take turns here, by priority. */
export class DownloadQueues {
  readonly #byPage = new Map<string, Queue>();

  stats(pageId: string): QueueStats {
    return this.#byPage.get(pageId)?.stats() ?? { active: 0, queued: 0 };
  }

  /** Gives `undefined` if its turn did not come in time. */
  async run<T>(
    args: GetArgs,
    { pageId, signal, onProgress }: Caller,
    download: (onProgress: Caller['onProgress']) => Promise<T>,
  ): Promise<T | undefined> {
    const { concurrency = Infinity, priority = 'auto', place } = args;
    const queue = this.#byPage.get(pageId) ?? new Queue(CAPACITY);
    this.#byPage.set(pageId, queue);
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), MAX_WAIT_MS);
    const turn = {
      signal: AbortSignal.any([signal, patience.signal]),
      urgency: () => URGENCY[priority],
      cost: 1 / concurrency,
      group: imageKey(args),
      place,
    };
    let answer: Promise<T> | undefined;
    try {
      await queue.run(turn, () => {
        // A small image gives up its turn once it has arrived, so the next downloads while it is written.
        const arrived = Promise.withResolvers<void>();
        answer = download((progress) => {
          if (progress.loaded === progress.total && progress.loaded <= SMALL_BYTES)
            arrived.resolve();
          onProgress?.(progress);
        });
        return Promise.race([answer, arrived.promise]);
      });
    } catch (error) {
      if (answer || signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
      const { active, queued } = this.stats(pageId);
      if (active + queued === 0) this.#byPage.delete(pageId);
    }
    return answer;
  }
}
