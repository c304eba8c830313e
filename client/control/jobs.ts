import type { Job } from '../../common/async/shared-work.js';
import type { Progress } from '../../common/messages/protocol.js';
import { URGENCY } from '../link/request.js';

/** For work that nobody waits for. */
export function backgroundJob(signal: AbortSignal): Job<Progress> {
  return { signal, urgency: () => URGENCY.low, onProgress() {} };
}

/** Runs a task for each item, in order, with at most `limit` of them under way. */
export async function forEachConcurrently<T>(
  items: Iterable<T>,
  limit: number,
  task: (item: T) => Promise<void>,
): Promise<void> {
  const remaining = items[Symbol.iterator]();
  const runRemaining = async (): Promise<void> => {
    for (let next = remaining.next(); !next.done; next = remaining.next()) await task(next.value);
  };
  await Promise.all(Array.from({ length: limit }, runRemaining));
}
