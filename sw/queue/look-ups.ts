import { within } from '../../common/async/time.js';

/** A look-up that joins a download lasts as long as that does, so it is waited for only briefly. */
const MAX_WAIT_MS = 100;

/**
 * Look-ups that were made together are answered in any order. If each miss took a free place
 * in the queue at once, the first to be answered would download before more urgent ones.
 */
export class LookUps {
  /** For each urgency, the latest look-up that is still open. It never rejects. */
  readonly #latest = new Map<number, Promise<unknown>>();

  /** Gives a hit at once, and a miss when the more urgent look-ups have been answered. */
  async inOrder<T>(urgency: number, lookUp: Promise<T | undefined>): Promise<T | undefined> {
    const answered = lookUp.catch(() => {});
    this.#latest.set(urgency, answered);
    try {
      const hit = await lookUp;
      if (hit) return hit;
      const moreUrgent = [...this.#latest].filter(([other]) => other > urgency);
      if (moreUrgent.length > 0) {
        await within(MAX_WAIT_MS, Promise.all(moreUrgent.map(([, open]) => open)));
      }
      return undefined;
    } finally {
      if (this.#latest.get(urgency) === answered) this.#latest.delete(urgency);
    }
  }
}
