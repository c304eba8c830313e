import { abortable } from './time.js';

export interface Turn {
  signal: AbortSignal;
  /** Higher goes first. Asked at each vacancy, since a more urgent subscriber may have joined. */
  urgency(): number;
  /** How much of the capacity it takes. Default 1. */
  cost?: number;
  /** Turns in one group run together and pay once, as they are really the same work. */
  group?: string;
}

interface Ticket extends Turn {
  seat: Seat;
  start(): void;
}

interface Seat {
  cost: number;
  tickets: Set<Ticket>;
  taken: boolean;
}

/** Runs tasks by urgency, then in order of arrival, within a capacity. One always may run. */
export class Queue {
  readonly #capacity: number;
  readonly #seats = new Map<unknown, Seat>();
  #used = 0;
  #scheduled = false;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  stats(): { active: number; queued: number } {
    const active = [...this.#seats.values()].filter((seat) => seat.taken).length;
    return { active, queued: this.#seats.size - active };
  }

  async run<T>(turn: Turn, task: () => Promise<T>): Promise<T> {
    const { signal, cost = 1, group = {} } = turn;
    signal.throwIfAborted();
    const seat = this.#seats.get(group) ?? { cost, tickets: new Set(), taken: false };
    const ticket: Ticket = { ...turn, seat, start() {} };
    this.#seats.set(group, seat);
    seat.tickets.add(ticket);
    try {
      if (!seat.taken) {
        this.#schedule();
        await abortable(new Promise<void>((start) => Object.assign(ticket, { start })), signal);
      }
      signal.throwIfAborted();
      return await task();
    } finally {
      seat.tickets.delete(ticket);
      if (seat.tickets.size === 0) {
        this.#seats.delete(group);
        if (seat.taken) this.#used -= seat.cost;
        this.#schedule();
      }
    }
  }

  /** Not at once, so that tasks which arrive together are ranked together. */
  #schedule(): void {
    if (!this.#scheduled) queueMicrotask(() => this.#admit());
    this.#scheduled = true;
  }

  #admit(): void {
    this.#scheduled = false;
    const waiting = [...this.#seats.values()].flatMap((seat) =>
      seat.taken ? [] : [...seat.tickets],
    );
    for (const { seat } of waiting.sort((a, b) => b.urgency() - a.urgency())) {
      if (seat.taken) continue;
      if (this.#used > 0 && this.#used + seat.cost > this.#capacity) return;
      this.#used += seat.cost;
      seat.taken = true;
      for (const ticket of seat.tickets) ticket.start();
    }
  }
}
