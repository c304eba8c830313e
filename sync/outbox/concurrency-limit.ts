/** Uploads that share the connection, so that one's round trip leaves it busy with another. */
const AT_ONCE = 2;
/** One that has taken this long may hang, so the next starts beside it. */
const PATIENCE_MS = 3000;

/** Starts uploads in order, a few at a time. */
export class ConcurrencyLimit {
  readonly #waiting: (() => void)[] = [];
  readonly #running = new Set<{ isSlow: boolean }>();

  constructor(private readonly mostAtOnce: number) {}

  run(upload: () => Promise<void>): Promise<void> {
    return new Promise((resolve) => {
      this.#waiting.push(() => resolve(this.#start(upload)));
      this.#startNext();
    });
  }

  async #start(upload: () => Promise<void>): Promise<void> {
    const turn = { isSlow: false };
    this.#running.add(turn);
    const timer = setTimeout(() => {
      turn.isSlow = true;
      this.#startNext();
    }, PATIENCE_MS);
    try {
      await upload();
    } finally {
      clearTimeout(timer);
      this.#running.delete(turn);
      this.#startNext();
    }
  }

  #startNext(): void {
    const prompt = [...this.#running].filter(({ isSlow }) => !isSlow).length;
    if (prompt < AT_ONCE && this.#running.size < this.mostAtOnce) this.#waiting.shift()?.();
  }
}
