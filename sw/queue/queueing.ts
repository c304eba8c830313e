// The one queue. It is for what the app has given a size, or loads through a client. A plain `<img>`
// is never held.
import { type QueueStats, URGENCY } from '../../common/messages/protocol.js';
import type { Answer } from '../pipeline/answer.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { LookUps } from './look-ups.js';
import { TIER } from './schedule.js';
import { type DownloadTurn, type QueuedRequest, SMALL_BYTES, Turns } from './turns.js';

/**
 * Browsers stop a worker whose event lasts for minutes, and the page may have gone meanwhile. So a
 * client's call that has waited this long is sent back, and the client asks again.
 */
const MAX_WAIT_MS = 10_000;

export class Queueing implements Feature {
  readonly #turns = new Turns();
  readonly #lookUps = new LookUps();
  #lastPlace = 0;

  constructor(private readonly core: Core) {
    core.viewport.listeners.add(() => this.#turns.rerankAll());
  }

  readonly queueStats = (pageId: string): QueueStats => this.#turns.stats(pageId);

  serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { size, queueing, mayDownload } = request;
    // With no client, nothing says what is on screen.
    const isQueued = queueing || (size && this.core.tasks.hasClients);
    return isQueued && mayDownload ? this.#serve(request, caller, next) : next(request, caller);
  }

  async #serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { place = ++this.#lastPlace } = request.queueing ?? {};
    // What is stored flows past the queue, and so does what can join a download.
    const lookUp = next({ ...request, stage: 'before-queue', mayDownload: false }, caller);
    const stored = await this.#lookUps.inOrder(URGENCY[request.fetch.priority ?? 'auto'], lookUp);
    if (stored) return stored;

    let turnComes = Promise.withResolvers<DownloadTurn | undefined>();
    const giveUp = (): void => turnComes.resolve(undefined);
    const timer = request.queueing && setTimeout(giveUp, MAX_WAIT_MS);
    const leave = this.#join(request, caller, place, (turn) => turnComes.resolve(turn));
    caller.signal.addEventListener('abort', giveUp);
    try {
      for (;;) {
        caller.signal.throwIfAborted();
        const turn = await turnComes.promise;
        caller.signal.throwIfAborted();
        // An eviction or a sign-in overtakes a call that waits, too. Its caller then asks anew.
        if (!turn || !this.core.isCurrent(request)) return undefined;
        turnComes = Promise.withResolvers();
        const answer = await this.#download(request, caller, next, turn, leave);
        if (answer !== 'interrupted') return answer;
      }
    } finally {
      caller.signal.removeEventListener('abort', giveUp);
      clearTimeout(timer);
      leave();
    }
  }

  /** Gives the function that leaves the queue. */
  #join(
    request: CacheRequest,
    { pageId }: Caller,
    place: number,
    start: QueuedRequest['start'],
  ): () => void {
    const { key, fetch, queueing, intent } = request;
    const { priority = 'auto' } = fetch;
    const watch = intent.needsBytes ? this.core.viewport.watch(pageId, fetch.asked.url) : undefined;
    const rank: QueuedRequest['rank'] = () => {
      const position = watch ? watch.position() : 0;
      const tier = priority !== 'auto' ? priority : position === null ? 'offscreen' : 'visible';
      const { concurrency } = queueing ?? {};
      return { tier: TIER[tier], position: position ?? 0, place, pageId, concurrency };
    };
    const leave = this.#turns.add(key.slot, key.host, { rank, start });
    return () => {
      watch?.stop();
      leave();
    };
  }

  async #download(
    request: CacheRequest,
    caller: Caller,
    next: Serve,
    turn: DownloadTurn,
    leave: () => void,
  ): Promise<Answer | undefined | 'interrupted'> {
    const interruption = turn.running?.signal;
    if (!interruption) return 'interrupted';
    const onProgress: Caller['onProgress'] = (progress) => {
      this.#turns.noteProgress(turn, progress);
      // Many small images may wait to be written without weighing on the worker's memory.
      if (progress.loaded === progress.total && progress.loaded <= SMALL_BYTES) leave();
      caller.onProgress?.(progress);
    };
    const signal = AbortSignal.any([caller.signal, interruption]);
    try {
      const answer = await next(
        { ...request, stage: 'after-queue' },
        { ...caller, signal, onProgress },
      );
      if (request.intent.mustStore) await answer?.saved;
      return answer;
    } catch (error) {
      if (interruption.aborted) return 'interrupted';
      throw error;
    }
  }
}
