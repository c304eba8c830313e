import { backoffMs } from '../../common/async/backoff.js';
import { abortable, pause } from '../../common/async/time.js';
import { type ImageCacheError, isTransient } from '../../common/errors.js';

const BACKOFF = { firstMs: 400, longestMs: 30_000 };

export function retryDelayMs(tries: number, retryAfterMs = 0, random?: number): number {
  return Math.max(backoffMs(BACKOFF, tries, random), retryAfterMs);
}

/** Whether the server has asked for a longer pause than a call waits. */
export function asksForLongPause(error: unknown): boolean {
  return ((error as ImageCacheError).retryAfterMs ?? 0) > BACKOFF.longestMs;
}

export async function withRetries<T>(
  retries: number,
  signal: AbortSignal,
  task: () => Promise<T>,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await task();
    } catch (error) {
      if (tries > retries || !isTransient(error) || asksForLongPause(error)) throw error;
      await abortable(pause(retryDelayMs(tries, (error as ImageCacheError).retryAfterMs)), signal);
    }
  }
}
