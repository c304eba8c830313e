// The part of the test site's worker that is not under test: an app shell, and a line to the tests.
importScripts('lib/sw.js');

const SHELL = ['./', 'empty', 'host', 'page.js', 'storage.js', 'lib/client.js'].map(
  (path) => new URL(path, location).pathname,
);
const tests = new BroadcastChannel('tests');

for (const level of ['log', 'warn', 'error']) {
  console[level] = (...parts) => tests.postMessage({ log: parts.join(' ') });
}
addEventListener('unhandledrejection', ({ reason }) => {
  tests.postMessage({ problem: `worker: ${reason}\n${reason?.stack}` });
});
addEventListener('error', ({ message }) => tests.postMessage({ problem: `worker: ${message}` }));

addEventListener('install', (event) => {
  skipWaiting();
  event.waitUntil(caches.open('shell').then((cache) => cache.addAll(SHELL)));
});
addEventListener('fetch', (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (origin !== location.origin || !SHELL.includes(pathname)) return;
  event.respondWith(caches.match(pathname).then((stored) => stored ?? fetch(event.request)));
});
addEventListener('message', async ({ data, ports }) => {
  // biome-ignore lint/security/noGlobalEval: this is how a test runs code in the worker.
  if (data?.evaluate) ports[0].postMessage(await eval(data.evaluate));
});
