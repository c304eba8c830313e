export interface Waiting<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

export interface BatchHints {
  /** How much it adds to its batch. */
  bytes?: number;
  /** Nobody looks at the screen for it, so it may wait a moment for others to share its batch. */
  canWait?: boolean;
}

/** So that no transaction keeps the next one waiting for long. */
const MAX_BATCH = 256;
const MAX_BATCH_BYTES = 2 ** 21;
/** The pause before a batch in which every item can wait, unless it is the first of a burst. */
const GATHER_MS = 40;

/**
 * Runs one batch at a time; whatever arrives meanwhile forms the next. A lone request waits for no
 * timer, and a burst costs a few transactions rather than one each. `run` resolves each item when
 * it can, and if it throws, the rest are rejected.
 */
export function batched<Item, Result>(
  run: (batch: Waiting<Item, Result>[]) => Promise<unknown>,
): (item: Item, hints?: BatchHints) => Promise<Result> {
  const waiting: (Waiting<Item, Result> & BatchHints)[] = [];
  let busy = false;
  let stopGathering: (() => void) | undefined;

  function nextBatchSize(): number {
    let count = 0;
    let total = 0;
    for (const { bytes = 0 } of waiting) {
      total += bytes;
      if (count === MAX_BATCH || (count > 0 && total > MAX_BATCH_BYTES)) break;
      count++;
    }
    return count;
  }

  function isWorthGathering(): boolean {
    return nextBatchSize() === waiting.length && waiting.every(({ canWait }) => canWait);
  }

  async function drain(): Promise<void> {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, nextBatchSize());
      await run(batch).catch((error) => {
        for (const { reject } of batch) reject(error);
      });
      if (batch.some(({ canWait }) => canWait) && isWorthGathering()) {
        await new Promise<void>((resolve) => {
          stopGathering = resolve;
          setTimeout(resolve, GATHER_MS);
        });
        stopGathering = undefined;
      }
    }
    busy = false;
  }

  return (item, hints) =>
    new Promise((resolve, reject) => {
      waiting.push({ ...hints, item, resolve, reject });
      if (stopGathering && !isWorthGathering()) stopGathering();
      if (!busy) queueMicrotask(drain);
      busy = true;
    });
}
