// The least that a worker on IndexedDB can do: no keys, limits, freshness, recency or checks.
// FORM, which the benchmark defines, is what it stores: 'ArrayBuffer', 'Blob' or 'checked Blob'.
const opening = indexedDB.open('floor');
opening.onupgradeneeded = () => opening.result.createObjectStore('bodies');
const settled = (request) =>
  new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
const database = settled(opening);
const bodies = async (mode) => (await database).transaction('bodies', mode).objectStore('bodies');

const waiting = [];
let reading = false;

async function drain() {
  reading = true;
  while (waiting.length > 0) {
    const store = await bodies('readonly');
    await Promise.all(waiting.splice(0).map(([url, give]) => settled(store.get(url)).then(give)));
  }
  reading = false;
}

const read = (url) =>
  new Promise((give) => {
    waiting.push([url, give]);
    if (!reading) drain();
  });

async function download(url) {
  const bytes = await (await fetch(url, { cache: 'no-store' })).arrayBuffer();
  (await bodies('readwrite')).put(FORM === 'ArrayBuffer' ? bytes : new Blob([bytes]), url);
  return bytes;
}

async function bodyOf(stored) {
  if (stored instanceof Blob) {
    if (FORM === 'checked Blob') await stored.arrayBuffer();
    return stored;
  }
  const start = (controller) => {
    controller.enqueue(new Uint8Array(stored));
    controller.close();
  };
  return new ReadableStream({ start });
}

addEventListener('activate', (event) => event.waitUntil(clients.claim()));

addEventListener('fetch', (event) => {
  const { pathname } = new URL(event.request.url);
  if (!pathname.startsWith('/images/')) return;
  const headers = { 'content-type': 'image/jpeg' };
  event.respondWith(
    read(pathname).then(
      async (bytes) => new Response(await bodyOf(bytes ?? (await download(pathname))), { headers }),
    ),
  );
});

addEventListener('message', ({ data: urls, ports: [port] }) => {
  for (const url of urls) read(url).then((bytes) => port.postMessage(bytes, [bytes]));
});
