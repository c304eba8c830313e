const FIRST_DELAY_MS = 2000;
export const LONGEST_DELAY_MS = 300_000;

/** When to try again. The delay doubles with each failure, with jitter to spread a server's clients. */
export function nextTry(failures: number, now = Date.now(), random = Math.random()): number {
  const delay = Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** (failures - 1));
  return now + delay * (0.5 + random / 2);
}

/** How long until a retry is due. One that is too far off was set before the clock was put back. */
export function delayUntil(retryAt: number, now = Date.now()): number {
  const delay = retryAt - now;
  return delay < 0 || (delay > LONGEST_DELAY_MS && Number.isFinite(delay)) ? 0 : delay;
}
