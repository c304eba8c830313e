export interface Waiting<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** So that no transaction keeps the next one waiting for long. */
const MAX_BATCH = 256;

/**
 * Runs one batch at a time; whatever arrives meanwhile forms the next. A lone request waits for no
 * timer, and a burst costs a few transactions rather than one each. `run` resolves each item when
 * it can, and if it throws, the rest are rejected.
 */
export function batched<Item, Result>(
  run: (batch: Waiting<Item, Result>[]) => Promise<unknown>,
): (item: Item) => Promise<Result> {
  const waiting: Waiting<Item, Result>[] = [];
  let busy = false;

  async function drain(): Promise<void> {
    while (waiting.length) {
      const batch = waiting.splice(0, MAX_BATCH);
      await run(batch).catch((error) => {
        for (const { reject } of batch) reject(error);
      });
    }
    busy = false;
  }

  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      if (!busy) queueMicrotask(drain);
      busy = true;
    });
}
