import type { Job } from '../../common/async/shared-work.js';
import type { Progress } from '../../common/messages/protocol.js';
import { URGENCY } from './request.js';

/** For work that nobody waits for. */
export function backgroundJob(signal: AbortSignal): Job<Progress> {
  return { signal, urgency: () => URGENCY.low, onProgress() {} };
}

/** Runs a task for each item, in order, with at most `limit` of them under way. */
export async function forEachConcurrently<T>(
  items: readonly T[],
  limit: number,
  task: (item: T) => Promise<void>,
): Promise<void> {
  const remaining = items.values();
  const runRemaining = async (): Promise<void> => {
    for (const item of remaining) await task(item);
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, runRemaining));
}
