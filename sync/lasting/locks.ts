/** For pages that are not secure. They have no Web Locks, so each tab can only order its own work. */
const queues = new Map<string, Promise<unknown>>();

/** Runs a task while no other of this name runs, in any tab. A tab that closes lets go. */
export async function exclusively<T>(name: string, task: () => Promise<T>): Promise<T> {
  if (navigator.locks) return navigator.locks.request(name, task);
  const result = (queues.get(name) ?? Promise.resolve()).then(task, task);
  queues.set(name, result);
  return result;
}

/** A lock that one tab has at a time, for as long as any of its tasks runs. */
export class TabLock {
  #tasks = 0;
  #held: Promise<() => void> | undefined;

  constructor(private readonly name: string) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    this.#tasks++;
    this.#held ??= new Promise((granted, refused) => {
      exclusively(this.name, () => new Promise<void>(granted)).catch(refused);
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
