/** A lock that one tab has at a time, for as long as any of its tasks runs. */
export class TabLock {
  #tasks = 0;
  #held: Promise<() => void> | undefined;

  constructor(private readonly name: string) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    this.#tasks++;
    this.#held ??= new Promise((granted, refused) => {
      navigator.locks.request(this.name, () => new Promise<void>(granted)).catch(refused);
    });
    let release: (() => void) | undefined;
    try {
      release = await this.#held;
      return await task();
    } finally {
      if (--this.#tasks === 0) {
        this.#held = undefined;
        release?.();
      }
    }
  }
}
