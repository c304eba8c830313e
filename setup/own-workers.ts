/** The names that sites give a worker of their own, besides `sw.js`. */
export const OTHER_WORKERS = ['service-worker.js', 'serviceworker.js', 'serviceWorker.js'];
