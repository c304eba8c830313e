/**
 * Like `Date.now()`, for putting events in order: it never goes back while this script runs. A
 * moment that is still to come was noted by an earlier run, before the clock was set back.
 */
export function moment(): number {
  return performance.timeOrigin + performance.now();
}
