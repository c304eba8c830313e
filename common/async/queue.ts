import TinyQueue from 'tinyqueue';
import { abortable, deferred } from './time.js';

export interface Turn {
  signal: AbortSignal;
  /** Higher goes first. It is asked again while waiting, since a more urgent caller may join. */
  urgency(): number;
  /** How much of the capacity it takes. Default 1. */
  cost?: number;
}

interface Queued {
  turn: Turn;
  arrival: number;
  /** What `turn.urgency()` said when it was last asked. */
  urgency: number;
  start(): void;
}

// Asking every waiting caller for its urgency at every vacancy would take quadratic time. A short
// queue does so all the same. A long one asks at intervals that grow with it, which keeps the cost
// to a small, fixed share of the time: with 10,000 waiting, a rise is noticed after 200 ms.
const SHORT_QUEUE = 64;
const RANKING_LIFE_MS_PER_CALLER = 0.02;

/** Runs tasks by urgency, then in order of arrival, within a capacity. One may always run. */
export class Queue {
  readonly #waiting = new Set<Queued>();
  readonly #running = new Set<Queued>();
  /** Holds all who wait. Those who have left are dropped when they reach its top. */
  #ranking = new TinyQueue([], byRank);
  #rankedAt = -Infinity;
  #arrivals = 0;
  #used = 0;
  /** Not at once, so that tasks which arrive together are ranked together. */
  readonly #schedule = deferred(() => {
    this.#refreshRanking();
    this.#startWhatFits();
  });

  constructor(private readonly capacity: number) {}

  /** Rejects with the signal's reason, and never starts the task, if it aborts while waiting. */
  async run<T>(turn: Turn, task: () => Promise<T>): Promise<T> {
    const { signal, cost = 1 } = turn;
    signal.throwIfAborted();
    const { promise: started, resolve: start } = Promise.withResolvers<void>();
    const queued = { turn, arrival: this.#arrivals++, urgency: turn.urgency(), start };
    this.#waiting.add(queued);
    this.#ranking.push(queued);
    this.#schedule();
    try {
      await abortable(started, signal);
      signal.throwIfAborted();
      return await task();
    } finally {
      this.#waiting.delete(queued);
      if (this.#running.delete(queued)) this.#used -= cost;
      this.#schedule();
    }
  }

  #refreshRanking(): void {
    const { size } = this.#waiting;
    const now = performance.now();
    if (size > SHORT_QUEUE && now - this.#rankedAt < size * RANKING_LIFE_MS_PER_CALLER) return;
    this.#rankedAt = now;
    for (const queued of this.#waiting) queued.urgency = queued.turn.urgency();
    this.#ranking = new TinyQueue([...this.#waiting], byRank);
  }

  #startWhatFits(): void {
    for (let next = this.#ranking.peek(); next; next = this.#ranking.peek()) {
      if (this.#waiting.has(next)) {
        const { cost = 1 } = next.turn;
        if (this.#running.size > 0 && this.#used + cost > this.capacity) return;
        this.#waiting.delete(next);
        this.#running.add(next);
        this.#used += cost;
        next.start();
      }
      this.#ranking.pop();
    }
  }
}

function byRank(a: Queued, b: Queued): number {
  return b.urgency - a.urgency || a.arrival - b.arrival;
}
