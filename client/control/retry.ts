import { abortable, pause } from '../../common/async/time.js';
import { ImageCacheError, isTransient } from '../../common/errors.js';

const FIRST_DELAY_MS = 400;
const LONGEST_WAIT_MS = 30_000;

/** Doubles with each try, with jitter so that a page's images do not all come back at once. */
export function retryDelayMs(tries: number, retryAfterMs = 0, random = Math.random()): number {
  const backoff = FIRST_DELAY_MS * 2 ** (tries - 1) * (0.5 + random / 2);
  return Math.min(LONGEST_WAIT_MS, Math.max(backoff, retryAfterMs));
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
      if (tries > retries || !isTransient(error)) throw error;
      const retryAfterMs = error instanceof ImageCacheError ? error.retryAfterMs : undefined;
      const delay = retryDelayMs(tries, retryAfterMs);
      await abortable(pause(delay), signal);
    }
  }
}
