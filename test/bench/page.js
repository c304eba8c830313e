// The benchmark's page. It runs each task that the server names, and sends back the result.
import { createImageClient, defineCachedImage } from '/client.js';

const urls = (count, first = 0) =>
  Array.from({ length: count }, (_, i) => `/images/${first + i}.jpg`);
const frame = () => new Promise(requestAnimationFrame);

let client;
/** Tasks call this inside their timed part, so that connecting to the worker counts. */
function connect() {
  client ??= createImageClient();
  defineCachedImage(client);
  return client;
}

/** Each says whether one image really came. They run after the measurement. */
const checks = [];

function hasPixels(source) {
  const context = new OffscreenCanvas(1, 1).getContext('2d');
  context.drawImage(source, 0, 0, 1, 1);
  return context.getImageData(0, 0, 1, 1).data[3] > 0;
}

function load(element, src) {
  checks.push(() => hasPixels(element.shadowRoot?.querySelector('[part=image]') ?? element));
  return new Promise((resolve, reject) => {
    element.addEventListener('load', resolve);
    element.addEventListener('error', () => reject(new Error(`${src} failed`)));
    if (element.src !== src) element.src = src;
  });
}

function tile(tag) {
  const element = Object.assign(document.createElement(tag), { className: 'tile' });
  element.setAttribute('fit', 'cover');
  return document.body.appendChild(element);
}

/** When the next frame reaches the screen, which it does only once its images are decoded. */
async function painted() {
  if (!PerformanceObserver.supportedEntryTypes.includes('element')) {
    // Without Element Timing, the start of the frame after it is the nearest thing.
    await frame();
    await frame();
    return performance.now();
  }
  const mark = Object.assign(document.createElement('p'), { textContent: 'painted' });
  mark.style = 'position: fixed; top: 0';
  mark.setAttribute('elementtiming', 'painted');
  document.body.append(mark);
  return new Promise((resolve) => {
    new PerformanceObserver((list) => resolve(list.getEntries()[0].renderTime)).observe({
      type: 'element',
    });
  });
}

async function timed(work) {
  const start = performance.now();
  const end = await work();
  return { ms: (typeof end === 'number' ? end : performance.now()) - start };
}

/** The ways in which an element could show an image. They overlap, so that all are on screen. */
function stacked(tag) {
  const element = Object.assign(tile(tag), { width: 320, height: 240 });
  element.style = 'position: fixed; width: 320px; height: 240px; opacity: 0.9';
  return element;
}

const surfaces = {
  async '2d'(url) {
    const { bitmap } = await connect().load(url);
    stacked('canvas').getContext('2d').drawImage(bitmap, 0, 0);
  },
  async bitmaprenderer(url) {
    const bitmap = await createImageBitmap((await connect().load(url)).bitmap);
    stacked('canvas').getContext('bitmaprenderer').transferFromImageBitmap(bitmap);
  },
  img: async (url) => load(stacked('img'), URL.createObjectURL(await connect().blob(url))),
};

/** Plain `<img>` tiles, on sized URLs if `sized`, and with a client on the page if `connects`. */
async function plainTiles({ sized, connects }, count, first) {
  if (connects) connect();
  const query = sized ? '?oic-w=200&oic-h=200&oic-fit=cover' : '';
  const tiles = urls(count, first).map(async (url) => {
    const image = tile('img');
    await load(image, url + query);
    if (sized) checks.push(() => Math.min(image.naturalWidth, image.naturalHeight) === 200);
  });
  await Promise.all(tiles);
  return painted();
}

const PROBE_EVERY_MS = 100;

/** Settles with the first list of an outbox or of albums that passes a test. */
const untilListed = (listing, test) =>
  new Promise((resolve) => listing.watch((list) => test(list) && resolve(list)));

/** Loaded on demand, since most tasks measure a page that does not have it. */
let sync;
let albums;

/** As an app does that shows the album's progress. */
async function keepAlbum(count) {
  albums = sync.createAlbums(connect());
  await albums.keep('album', urls(count));
  const [album] = await untilListed(albums, ([{ state }]) => /complete|failed/.test(state));
  checks.push(() => album.stored === count);
}

/** By URL: `since` when its badge has said what it says. */
const badges = new Map();

const tasks = {
  async register() {
    const { serviceWorker } = navigator;
    if (serviceWorker.controller) return;
    const claimed = new Promise((resolve) =>
      serviceWorker.addEventListener('controllerchange', resolve),
    );
    await Promise.all([serviceWorker.register('/sw.js', { scope: '/app/' }), claimed]);
  },

  verify() {
    if (!checks.splice(0).every((check) => check())) throw new Error('An image did not show.');
  },

  tiles: (ours, count) =>
    timed(async () => {
      if (ours) connect();
      await Promise.all(urls(count).map((url) => load(tile(ours ? 'cached-image' : 'img'), url)));
      return painted();
    }),

  plainTiles: (way, count) => timed(() => plainTiles(way, count)),

  /** Asks for a stored thumbnail at a steady rate, whether or not the last answer has come. */
  async hitsDuringTiles(way, count, first, thumbnail) {
    const [url] = urls(1, thumbnail);
    const hits = [];
    const probe = () => hits.push(timed(async () => (await fetch(url)).blob()));
    const timer = setInterval(probe, PROBE_EVERY_MS);
    await plainTiles(way, count, first).finally(() => clearInterval(timer));
    const times = (await Promise.all(hits)).map(({ ms }) => ms).sort((a, b) => a - b);
    return { p95Ms: times[Math.floor(times.length * 0.95)], slowestMs: times.at(-1) };
  },

  images: (ours, count, first) =>
    timed(() => {
      if (ours) connect();
      return Promise.all(urls(count, first).map((url) => load(new Image(), url)));
    }),

  blobs: (ours, count, first) =>
    timed(async () => {
      const get = ours ? (url) => connect().blob(url) : async (url) => (await fetch(url)).blob();
      for (const blob of await Promise.all(urls(count, first).map(get)))
        checks.push(() => blob.size > 1000);
    }),

  floorBlobs: (count) =>
    timed(async () => {
      const { port1, port2 } = new MessageChannel();
      navigator.serviceWorker.controller.postMessage(urls(count), [port2]);
      await new Promise((resolve) => {
        port1.onmessage = ({ data }) => {
          const blob = new Blob([data]);
          if (checks.push(() => blob.size > 1000) === count) resolve();
        };
      });
    }),

  /** For a page outside the worker's scope, whose load has not started the worker. */
  async coldHit(index) {
    const serviceWorker = await navigator.serviceWorker.getRegistration('/app/');
    return timed(async () => {
      const blob = await createImageClient({ serviceWorker }).blob(urls(1, index)[0]);
      checks.push(() => blob.size > 1000);
    });
  },

  surface: (name, count) =>
    timed(async () => {
      await Promise.all(urls(count).map(surfaces[name]));
      for (const canvas of document.querySelectorAll('canvas'))
        checks.push(() => hasPixels(canvas));
      return painted();
    }),

  async fill(count) {
    const { failed } = await connect().prefetch(urls(count));
    if (failed.length > 0) throw failed[0].error;
  },

  /** The next page answers in place of this one. */
  navigate: (path) => new Promise(() => location.assign(path)),

  prefetch: (ours, count) =>
    timed(async () => {
      if (ours) return tasks.fill(count);
      const cache = await caches.open('images');
      // All at once would be more requests than Chromium allows.
      const left = urls(count).values();
      const addRest = async () => {
        for (const url of left) await cache.add(url);
      };
      await Promise.all(Array.from({ length: 64 }, addRest));
    }),

  async loadSync() {
    sync = await import('/sync.js');
  },

  watch: (count) =>
    Promise.all(
      urls(count).map(
        (url) =>
          new Promise((resolve) => {
            connect().watchStatus(url, ({ pinned }) => {
              if (badges.get(url)?.pinned !== pinned)
                badges.set(url, { pinned, since: performance.now() });
              resolve();
            });
          }),
      ),
    ).then(() => {}),

  pin: (count) =>
    timed(async () => {
      const { stored } = await connect().prefetch(urls(count), { pin: 'album' });
      checks.push(() => stored.length === count);
    }),

  async album(count) {
    const { ms } = await timed(() => keepAlbum(count));
    const end = performance.now();
    if (badges.size === 0) return { ms };
    const members = new Set(urls(count));
    while ([...badges].some(([url, { pinned }]) => pinned !== members.has(url))) await frame();
    return { ms, lagMs: Math.max(0, ...[...badges.values()].map(({ since }) => since - end)) };
  },

  listAlbum: (count) =>
    timed(async () => {
      const [{ stored }] = await albums.list();
      checks.push(() => stored === count);
    }),

  async fillOutbox(count) {
    const file = await (await fetch('/photo')).blob();
    // A `send` that never ends leaves the rest of the photos unread.
    const outbox = sync.createOutbox(connect(), { send: () => new Promise(() => {}) });
    for (let i = 0; i < count; i++) await outbox.add(`/uploads/${crypto.randomUUID()}`, file);
    outbox.close();
  },

  async addAtOnce(count) {
    const file = await (await fetch('/photo')).blob();
    const outbox = sync.createOutbox(connect(), { send: fetch, paused: true });
    const add = (_, i) => outbox.add(`/uploads/${i}`, file);
    return timed(() => Promise.all(Array.from({ length: count }, add)));
  },

  sendOutbox: () =>
    timed(() => {
      const send = (url, body, { signal }) => fetch(url, { method: 'PUT', body, signal });
      return untilListed(sync.createOutbox(connect(), { send }), ({ length }) => length === 0);
    }),

  loads: (count) =>
    timed(() => Promise.all(urls(count).map(async (url) => (await connect().load(url)).release()))),

  evictEach: (count) =>
    timed(async () => {
      const results = await Promise.all(urls(count).map((url) => connect().evict(url)));
      checks.push(() => results.every(Boolean));
    }),

  /** Queues loads behind one that never ends, and gives them up. */
  queueAndAbort: (count) =>
    timed(async () => {
      const own = createImageClient({ concurrency: 1 });
      const controller = new AbortController();
      const all = Array.from({ length: count }, (_, i) => `/silent/${i}`).map((url) =>
        own.blob(url, { signal: controller.signal }).catch(() => {}),
      );
      while ((await own.stats()).loads.queued < count - 1) await frame();
      controller.abort();
      await Promise.all(all);
    }),

  /** Copies the one stored image behind the worker's back. A tenth of the copies is pinned. */
  async multiply(count) {
    const { multiply } = await import('/storage.js');
    await multiply(count - 1, (i) => ({
      path: `/images/${i + 1}.jpg`,
      pin: i % 10 === 0 && i < count - 1000,
    }));
    await connect().pins();
  },

  repeat: (times, method, ...args) =>
    timed(async () => {
      for (let i = 0; i < times; i++) await connect()[method](...args);
    }),

  entries: async () => (await connect().stats()).disk.entries,

  async grid(ours, count) {
    if (ours) connect();
    const elements = urls(count).map((src) =>
      Object.assign(tile(ours ? 'cached-image' : 'img'), { loading: 'lazy', src }),
    );
    await load(elements[0], elements[0].src);
  },

  /** From top to bottom in 120 frames, and until the last row shows. */
  async fling() {
    const tasks = [];
    new PerformanceObserver((list) => tasks.push(...list.getEntries())).observe({
      type: 'longtask',
    });
    const last = [...document.querySelectorAll('.tile')].at(-1);
    const shown = load(last, last.src);
    let [longestFrameMs, before] = [0, await frame()];
    for (let step = 1; step <= 120; step++) {
      scrollTo(0, (document.body.scrollHeight * step) / 120);
      const now = await frame();
      [longestFrameMs, before] = [Math.max(longestFrameMs, now - before), now];
    }
    await shown;
    await painted();
    return { longTasks: tasks.length, longestFrameMs };
  },
};

for (let answer = { result: await window.arrival }; ; ) {
  const query = new URLSearchParams({ answer: JSON.stringify(answer) });
  const { task, args } = await (await fetch(`/next?${query}`, { cache: 'no-store' })).json();
  answer = await (async () => ({ result: await tasks[task](...args) }))().catch((error) => ({
    error: `${error}`,
  }));
}
