/** How long an image waits for silent storage before it goes to the network instead. */
const MAX_SILENCE_MS = 2000;
/** Storage that answers others meanwhile only has a queue, and is given this long. */
const MAX_WAIT_MS = 8000;
/** One timer serves all who wait, since a timer each is a good part of a hit's cost. */
const CHECK_MS = 100;

interface Waiter {
  since: number;
  giveUp(): void;
}

/** Keeps slow storage from holding images up. While it is known to be slow, nobody waits at all. */
export class Deadlines {
  readonly #waiting = new Set<Waiter>();
  /** Those who waited their full time, and whose work has still not ended. */
  readonly #overdue = new Set<Waiter>();
  #answeredAt = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Gives `undefined` if the work fails or is slow. */
  wait<T>(work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve) => {
      const waiter: Waiter = {
        since: performance.now(),
        giveUp: () => {
          this.#waiting.delete(waiter);
          resolve(undefined);
        },
      };
      const end = (value: T | undefined): void => {
        this.#waiting.delete(waiter);
        this.#overdue.delete(waiter);
        resolve(value);
      };
      const onAnswer = (value: T): void => {
        this.#answeredAt = performance.now();
        end(value);
      };
      this.#waiting.add(waiter);
      work.then(onAnswer, () => end(undefined));
      if (this.#overdue.size > 0) setTimeout(waiter.giveUp);
      else this.#checkSoon();
    });
  }

  #checkSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      const now = performance.now();
      for (const waiter of this.#waiting) {
        const silence = now - Math.max(waiter.since, this.#answeredAt);
        if (silence < MAX_SILENCE_MS && now - waiter.since < MAX_WAIT_MS) continue;
        this.#overdue.add(waiter);
        waiter.giveUp();
      }
      if (this.#waiting.size > 0) this.#checkSoon();
    }, CHECK_MS);
  }
}
