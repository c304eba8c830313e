/** The names that sites give a worker of their own, besides `sw.js`. */
export const OTHER_WORKERS = ['service-worker.js', 'serviceworker.js', 'serviceWorker.js'];

/** Navigation preload outlives the worker that turned it on. The page cache turns it on again. */
export const ENDS_PRELOAD = `self.addEventListener('activate', (event) => event.waitUntil(self.registration.navigationPreload?.disable()));`;

/** Every page would register such a worker again, and one that reloads its tabs would never stop. */
export function refuseLeftOver(worker: string, path: string): void {
  if (!/\.unregister\(/.test(worker) || /respondWith|['"`]push['"`]/.test(worker)) return;
  throw new Error(
    `${path} is a worker that only unregisters itself. Delete it: the worker of offline-image-cache takes its place in your visitors' browsers.`,
  );
}
