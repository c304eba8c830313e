import { backoffMs } from '../../common/async/backoff.js';

export const LONGEST_DELAY_MS = 300_000;

/** When to try again. */
export function nextTry(failures: number, now = Date.now(), random?: number): number {
  return now + backoffMs({ firstMs: 2000, longestMs: LONGEST_DELAY_MS }, failures, random);
}

/** How long until a retry is due. One that is too far off was set before the clock was put back. */
export function delayUntil(retryAt: number, now = Date.now()): number {
  const delay = retryAt - now;
  return delay < 0 || (delay > LONGEST_DELAY_MS && Number.isFinite(delay)) ? 0 : delay;
}
