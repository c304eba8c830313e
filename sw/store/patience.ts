import { within } from '../../common/time.js';

/** How long an image waits for storage before it goes to the network instead. */
const PATIENCE_MS = 2000;

/** Keeps slow storage from holding images up. While it is known to be slow, nobody waits at all. */
export class Patience {
  #overdue = 0;

  /** Gives `undefined` if the work fails or is slow. */
  async wait<T>(work: Promise<T>): Promise<T | undefined> {
    const settled = work.then(
      (value) => ({ value }),
      () => ({ value: undefined }),
    );
    const result = await within(this.#overdue > 0 ? 0 : PATIENCE_MS, settled);
    if (!result) {
      this.#overdue++;
      void settled.then(() => this.#overdue--);
    }
    return result?.value;
  }
}
