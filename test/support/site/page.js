// What tests can do in the test site's page. All of it is global, for `tab.run`.
import * as library from './lib/client.js';
import * as storage from './storage.js';

/** Where this app is served, which is also its worker's scope. */
window.appPath = new URL('.', import.meta.url).pathname;

const seen = { events: [], logs: [], problems: [] };

addEventListener('unhandledrejection', ({ reason }) => {
  seen.problems.push(`page: ${reason}\n${reason?.stack}`);
});
addEventListener('error', ({ message }) => seen.problems.push(`page: ${message}`));
console.warn = (...parts) => seen.logs.push(parts.join(' '));
const worker = new BroadcastChannel('tests');
worker.onmessage = ({ data }) =>
  seen[data.log ? 'logs' : 'problems'].push(data.log ?? data.problem);

const plain = (error) => {
  const { name, code, url, status, message } = error;
  return { name, code, url, status, message };
};

function pixels(source, width, height) {
  const context = new OffscreenCanvas(width, height).getContext('2d');
  context.drawImage(source, 0, 0, width, height);
  return context.getImageData(0, 0, width, height).data;
}

/** The name of a picture's colour, if it is nearly a pure one. */
function colour(source) {
  const names = { '1,0,0,1': 'red', '0,1,0,1': 'green', '0,0,1,1': 'blue' };
  const pixel = [...pixels(source, 1, 1)];
  return names[pixel.map((value) => Math.round(value / 15) / 17)] ?? `${pixel}`;
}

const frame = () => new Promise(requestAnimationFrame);

async function until(condition) {
  for (;;) {
    const value = await condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

const untilControlled = () => until(() => !!navigator.serviceWorker.controller);

async function hash(blob) {
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', await blob.arrayBuffer()));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

const imageAt = (src, properties) =>
  new Promise((resolve) => {
    const image = Object.assign(new Image(), properties);
    Object.assign(image, { onload: () => resolve(image), onerror: () => resolve(), src });
  });

function record(client) {
  window.client = client;
  window.images = client;
  for (const type of ['progress', 'evict', 'update', 'error']) {
    client.addEventListener(type, ({ detail }) => {
      seen.events.push({ type, ...(type === 'error' ? plain(detail) : detail) });
    });
  }
}

const actions = {
  start(options) {
    record(library.createImageClient(options));
    library.defineCachedImage(client);
  },

  /** A client call that gives its error instead of throwing it. */
  call: async (name, ...args) => {
    const result = await Promise.resolve(client[name](...args)).catch(plain);
    for (const failure of result?.failed ?? []) failure.error = plain(failure.error);
    return result;
  },

  load: (source, options) =>
    client.load(source, options).then((image) => {
      const { bitmap, from, naturalWidth, naturalHeight } = image;
      const size = `${bitmap.width}x${bitmap.height}`;
      const result = {
        from,
        colour: colour(bitmap),
        size,
        natural: `${naturalWidth}x${naturalHeight}`,
      };
      image.release();
      return result;
    }, plain),

  /** The digest of an image's bytes through the client, or the error's code. */
  bytes: (url, options) => client.blob(url, options).then(hash, (error) => error.code),

  /** What a plain `<img>` shows: its colour, or its width if the page may not read it. */
  async img(src, properties) {
    const image = await imageAt(src, properties);
    if (!image) return 'broken';
    const readable = image.crossOrigin || new URL(image.src).origin === location.origin;
    return readable ? colour(image) : `${image.naturalWidth} wide`;
  },

  /** A document that stays, so that the browser keeps the picture in memory. This one never had it. */
  async keepShowing(src) {
    const frame = Object.assign(document.createElement('iframe'), { src: `${appPath}empty` });
    await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
    const image = Object.assign(frame.contentDocument.createElement('img'), { src });
    await frame.contentDocument.body.appendChild(image).decode();
  },

  async fetched(url, init) {
    const response = await fetch(url, init).catch(() => {});
    const body = await response?.blob().catch(() => {});
    if (!body) return 'failed';
    const { status, headers } = response;
    return {
      status,
      headers: Object.fromEntries(headers),
      length: body.size,
      hash: await hash(body),
    };
  },

  async inWorker(code) {
    const { port1, port2 } = new MessageChannel();
    const { controller, ready } = navigator.serviceWorker;
    (controller ?? (await ready).active).postMessage({ evaluate: code }, [port2]);
    return new Promise((resolve) =>
      Object.assign(port1, { onmessage: ({ data }) => resolve(data) }),
    );
  },

  /** Stores a picture of this width as the app's own. */
  async put(url, width, options) {
    const canvas = new OffscreenCanvas(width, 8);
    canvas.getContext('2d').fillRect(0, 0, width, 8);
    return client.put(url, await canvas.convertToBlob(), options).catch(plain);
  },

  stored: async (url, options) => (await client.status(url, options)).stored,
  disk: async () => (await client.stats()).disk,
  memory: async () => (await client.stats()).memory,
  events: (type) => seen.events.filter((event) => event.type === type),
  logs: () => seen.logs,
  problems: () => seen.problems,
};

/** Adds markup to the page, and gives its first `<cached-image>`. */
function mount(html) {
  const holder = document.body.appendChild(document.createElement('div'));
  holder.innerHTML = html;
  return holder.querySelector('cached-image');
}

const pictureIn = (element) => element.shadowRoot.querySelector('[part=image]');
const shown = (element) => (pictureIn(element) ? colour(pictureIn(element)) : 'nothing');
const pixelWidth = (element) => pictureIn(element).naturalWidth;
const reaches = (element, state) => until(() => element.getAttribute('state') === state);

Object.assign(window, library, storage, actions, { plain, pixels, colour, hash, imageAt });
Object.assign(window, {
  frame,
  until,
  untilControlled,
  mount,
  pictureIn,
  pixelWidth,
  shown,
  reaches,
});

/** How close two pictures are, in dB, as they look over grey. */
window.psnr = (a, b) => {
  const [one, other] = [a, b].map((source) => pixels(source, a.width, a.height));
  const over = (data, at) => 128 + ((data[at] - 128) * data[at | 3]) / 255;
  let squares = 0;
  for (let at = 0; at < one.length; at++)
    if (at % 4 < 3) squares += (over(one, at) - over(other, at)) ** 2;
  return Math.min(99, 10 * Math.log10(255 ** 2 / (squares / (one.length * 0.75))));
};
