// Tells the library's own traffic from the app's.

/** Whether a URL is one that a probe asks for, and no image of the app's. */
export function isProbe(url: string): boolean {
  const script = navigator.serviceWorker?.controller?.scriptURL.replace(/\?.*/, '');
  return !!script && url.startsWith(script);
}

/** Whether the cache made the response that an entry is about. */
export function isOurs(entry: PerformanceEntry): boolean {
  const { serverTiming = [] } = entry as PerformanceResourceTiming;
  return serverTiming.some(({ name }) => name === 'image-cache');
}
