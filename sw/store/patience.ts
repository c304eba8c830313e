import { within } from '../../common/time.js';

/** How long an image waits for storage before it goes to the network instead. */
const PATIENCE_MS = 2000;
/** Storage that answers others meanwhile only has a queue, and is given so many of those waits. */
const MAX_WAITS = 4;

/** Keeps slow storage from holding images up. While it is known to be slow, nobody waits at all. */
export class Patience {
  #overdue = 0;
  #answers = 0;

  /** Gives `undefined` if the work fails or is slow. */
  async wait<T>(work: Promise<T>): Promise<T | undefined> {
    const settled = work.then(
      (value) => {
        this.#answers++;
        return { value };
      },
      () => ({ value: undefined }),
    );
    const result = await (this.#overdue > 0 ? within(0, settled) : this.#whileMoving(settled));
    if (!result) {
      this.#overdue++;
      void settled.then(() => this.#overdue--);
    }
    return result?.value;
  }

  async #whileMoving<T>(work: Promise<T>): Promise<T | undefined> {
    for (let waits = 1; ; waits++) {
      const before = this.#answers;
      const result = await within(PATIENCE_MS, work);
      if (result || this.#answers === before || waits === MAX_WAITS) return result;
    }
  }
}
