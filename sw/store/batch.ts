export interface Waiting<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** So that no transaction keeps the next one waiting for long. */
const MAX_BATCH = 256;
const MAX_BATCH_BYTES = 2 ** 21;

/**
 * Runs one batch at a time; whatever arrives meanwhile forms the next. A lone request waits for no
 * timer, and a burst costs a few transactions rather than one each. `run` resolves each item when
 * it can, and if it throws, the rest are rejected.
 */
export function batched<Item, Result>(
  run: (batch: Waiting<Item, Result>[]) => Promise<unknown>,
): (item: Item, bytes?: number) => Promise<Result> {
  const waiting: (Waiting<Item, Result> & { bytes: number })[] = [];
  let busy = false;

  function nextBatch(): Waiting<Item, Result>[] {
    let count = 0;
    let total = 0;
    for (const { bytes } of waiting) {
      total += bytes;
      if (count === MAX_BATCH || (count > 0 && total > MAX_BATCH_BYTES)) break;
      count++;
    }
    return waiting.splice(0, count);
  }

  async function drain(): Promise<void> {
    while (waiting.length) {
      const batch = nextBatch();
      await run(batch).catch((error) => {
        for (const { reject } of batch) reject(error);
      });
    }
    busy = false;
  }

  return (item, bytes = 0) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, bytes, resolve, reject });
      if (!busy) queueMicrotask(drain);
      busy = true;
    });
}
