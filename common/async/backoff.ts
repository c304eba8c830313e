export interface Backoff {
  firstMs: number;
  longestMs: number;
}

/** The pause doubles with each failure, with jitter so that not all come back at once. */
export function backoffMs(
  { firstMs, longestMs }: Backoff,
  failures: number,
  random = Math.random(),
): number {
  return Math.min(longestMs, firstMs * 2 ** (failures - 1)) * (0.5 + random / 2);
}
