import { downloadInTurn, imageKey } from '../../common/async/download-queue.js';
import { Queue } from '../../common/async/queue.js';
import type { ImageRequest, QueueStats, Ticket } from '../../common/messages/protocol.js';
import type { Caller } from '../pipeline/request.js';

/**
 * Browsers stop a worker whose event lasts for minutes, and the page may have gone meanwhile. So a
 * prefetch that has waited this long is sent back, and the client asks again.
 */
const MAX_WAIT_MS = 10_000;

/**
 * Each client's limit on downloads at once. A client queues its loads by itself, but a prefetch
 * waits here, since a message to the page and back takes longer than a small download.
 */
export class DownloadQueues {
  readonly #byClient = new Map<string, Queue>();

  stats(clientId: string): QueueStats {
    return this.#byClient.get(clientId)?.stats() ?? { active: 0, queued: 0 };
  }

  /** Gives `undefined` if the ticket has a place in line, and its turn did not come in time. */
  async run<T>(
    { clientId, concurrency, place }: Ticket,
    image: ImageRequest,
    caller: Pick<Caller, 'signal' | 'onProgress'>,
    download: (onProgress: Caller['onProgress']) => Promise<T>,
  ): Promise<T | undefined> {
    caller.signal.throwIfAborted();
    const queue = this.#byClient.get(clientId) ?? new Queue(concurrency);
    this.#byClient.set(clientId, queue);
    const waiting = new AbortController();
    const giveUp = (): void => waiting.abort();
    const timer = place === undefined ? undefined : setTimeout(giveUp, MAX_WAIT_MS);
    const stopWaiting = (): void => {
      clearTimeout(timer);
      caller.signal.removeEventListener('abort', giveUp);
    };
    caller.signal.addEventListener('abort', giveUp);

    const turn = { signal: waiting.signal, urgency: () => -(place ?? 0), group: imageKey(image) };
    try {
      return await downloadInTurn(queue, turn, (onProgress) => {
        stopWaiting();
        return download((progress) => {
          onProgress(progress);
          caller.onProgress?.(progress);
        });
      });
    } catch (error) {
      caller.signal.throwIfAborted();
      if (waiting.signal.aborted) return undefined;
      throw error;
    } finally {
      stopWaiting();
      const { active, queued } = this.stats(clientId);
      if (active + queued === 0) this.#byClient.delete(clientId);
    }
  }
}
