import TinyQueue from 'tinyqueue';
import type { QueueStats } from '../messages/protocol.js';
import { abortable } from './time.js';

export interface Turn {
  signal: AbortSignal;
  /** Higher goes first. It is asked again while waiting, since a more urgent caller may join. */
  urgency(): number;
  /** How much of the capacity it takes. Default 1. */
  cost?: number;
  /** Turns in one group run together and pay once, as they are really the same work. */
  group?: string;
  /** Its place among those of equal urgency, for one that comes again. Default: last. */
  place?: number;
}

/** The callers that start together and share one cost. Most groups have a single caller. */
interface Group {
  cost: number;
  arrival: number;
  callers: Set<Caller>;
  isRunning: boolean;
}

interface Caller {
  turn: Turn;
  group: Group;
  /** What `turn.urgency()` said when it was last asked. */
  urgency: number;
  start?: () => void;
}

// Asking every waiting caller for its urgency at every vacancy would take quadratic time. A short
// queue does so all the same. A long one asks at intervals that grow with it, which keeps the cost
// to a small, fixed share of the time: with 10,000 waiting, a rise is noticed after 200 ms.
const SHORT_QUEUE = 64;
const RANKING_LIFE_MS_PER_CALLER = 0.02;

/** Runs tasks by urgency, then in order of arrival, within a capacity. One may always run. */
export class Queue {
  readonly #groups = new Map<string | symbol, Group>();
  readonly #waiting = new Set<Caller>();
  /** Holds all who wait. Those who have started or left are dropped when they reach its top. */
  #ranking = new TinyQueue([], byRank);
  #rankedAt = -Infinity;
  #arrivals = 0;
  #running = 0;
  #used = 0;
  #isScheduled = false;

  constructor(private readonly capacity: number) {}

  stats(): QueueStats {
    return { active: this.#running, queued: this.#groups.size - this.#running };
  }

  /** Rejects with the signal's reason, and never starts the task, if it aborts while waiting. */
  async run<T>(turn: Turn, task: () => Promise<T>): Promise<T> {
    const { signal } = turn;
    signal.throwIfAborted();
    const key = turn.group ?? Symbol();
    const urgency = turn.urgency();
    const caller: Caller = { turn, urgency, group: this.#groupFor(key, turn) };
    caller.group.callers.add(caller);
    try {
      if (!caller.group.isRunning) await abortable(this.#wait(caller), signal);
      signal.throwIfAborted();
      return await task();
    } finally {
      this.#leave(key, caller);
    }
  }

  #groupFor(key: string | symbol, { cost = 1, place }: Turn): Group {
    let group = this.#groups.get(key);
    if (!group) {
      group = { cost, arrival: place ?? this.#arrivals++, callers: new Set(), isRunning: false };
      this.#groups.set(key, group);
    }
    return group;
  }

  #wait(caller: Caller): Promise<void> {
    this.#waiting.add(caller);
    this.#ranking.push(caller);
    this.#schedule();
    return new Promise((resolve) => {
      caller.start = resolve;
    });
  }

  #leave(key: string | symbol, caller: Caller): void {
    const { group } = caller;
    this.#waiting.delete(caller);
    group.callers.delete(caller);
    if (group.callers.size > 0) return;
    this.#groups.delete(key);
    if (group.isRunning) {
      this.#running--;
      this.#used -= group.cost;
    }
    this.#schedule();
  }

  /** Not at once, so that tasks which arrive together are ranked together. */
  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    queueMicrotask(() => {
      this.#isScheduled = false;
      this.#refreshRanking();
      this.#startWhatFits();
    });
  }

  #refreshRanking(): void {
    const { size } = this.#waiting;
    const now = performance.now();
    if (size > SHORT_QUEUE && now - this.#rankedAt < size * RANKING_LIFE_MS_PER_CALLER) return;
    this.#rankedAt = now;
    for (const caller of this.#waiting) caller.urgency = caller.turn.urgency();
    this.#ranking = new TinyQueue([...this.#waiting], byRank);
  }

  #startWhatFits(): void {
    for (let next = this.#ranking.peek(); next; next = this.#ranking.peek()) {
      if (this.#waiting.has(next)) {
        if (this.#running > 0 && this.#used + next.group.cost > this.capacity) return;
        this.#start(next.group);
      }
      this.#ranking.pop();
    }
  }

  #start(group: Group): void {
    group.isRunning = true;
    this.#running++;
    this.#used += group.cost;
    for (const caller of group.callers) {
      this.#waiting.delete(caller);
      caller.start?.();
    }
  }
}

function byRank(a: Caller, b: Caller): number {
  return b.urgency - a.urgency || a.group.arrival - b.group.arrival;
}
