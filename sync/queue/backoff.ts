import { backoffMs } from '../../common/async/backoff.js';
import type { Item } from './item-store.js';

export const LONGEST_DELAY_MS = 300_000;

/** When to try again. */
export function nextTry(failures: number, now = Date.now(), random?: number): number {
  return now + backoffMs({ firstMs: 2000, longestMs: LONGEST_DELAY_MS }, failures, random);
}

/** What to note of an item that has failed. */
export function retryFields(
  tries: number,
  retryAfterMs = 0,
): Pick<Item, 'tries' | 'retryAt' | 'retryAfter'> {
  const from = Date.now();
  const retryAfter = retryAfterMs > 0 ? { from, until: from + retryAfterMs } : undefined;
  return { tries, retryAt: nextTry(tries), retryAfter };
}

/** When to look again, if its server has asked for a pause that still lasts. */
export function toldToWaitUntil({ retryAfter }: Item, now = Date.now()): number | undefined {
  const lasts = retryAfter && now >= retryAfter.from && now < retryAfter.until;
  return lasts ? Math.min(retryAfter.until, now + LONGEST_DELAY_MS) : undefined;
}

/** How long until a retry is due. One that is too far off was set before the clock was put back. */
export function delayUntil(retryAt: number, now = Date.now()): number {
  const delay = retryAt - now;
  return delay < 0 || (delay > LONGEST_DELAY_MS && Number.isFinite(delay)) ? 0 : delay;
}
