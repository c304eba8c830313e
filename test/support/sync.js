// Albums and the outbox on the test site, and a server that takes uploads.
import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { sha256 } from './pictures.js';

const SYNC = new URL('../../dist/standalone/sync.js', import.meta.url);

/** Makes the entry point the global `sync`. It comes as text, so that a page gets it offline too. */
export function loadSync(tab) {
  return tab.run(
    async (code) => {
      const url = URL.createObjectURL(new Blob([code], { type: 'text/javascript' }));
      window.sync ??= await import(url);
    },
    readFileSync(SYNC, 'utf8'),
  );
}

/** Runs in the page. */
function start(name, made) {
  window[name] = made;
  window[`${name}Changes`] = 0;
  made.addEventListener('change', () => window[`${name}Changes`]++);
}

/** Gives an object whose methods call those of a page's global, and give an error for throwing it. */
function remote(tab, name) {
  const call = (name, method, args) => window[name][method](...args)?.catch(plain);
  const method =
    (each) =>
    (...args) =>
      tab.run(call, name, each, args);
  const methods = ['list', 'flush', 'discard', 'keep', 'remove', 'pause', 'resume'];
  return {
    ...Object.fromEntries(methods.map((each) => [each, method(each)])),
    changes: () => tab.run((name) => window[`${name}Changes`], name),
  };
}

export const PUT = (url, body, { signal }) => fetch(url, { method: 'PUT', body, signal });

/** Starts the global `outbox`. `send` runs in the page. */
export async function startOutbox(tab, send = PUT, { paused } = {}) {
  await loadSync(tab);
  await tab.run(
    `() => (${start})('outbox', sync.createOutbox(client, { send: ${send}, paused: ${paused} }))`,
  );
  const add = (url, base64, options) =>
    outbox
      .add(
        url,
        Uint8Array.from(atob(base64), (char) => char.charCodeAt(0)),
        options,
      )
      .catch(plain);
  const outbox = remote(tab, 'outbox');
  return {
    ...outbox,
    add: (url, bytes, options = {}) => tab.run(add, url, bytes.toString('base64'), options),
    paths: async () => (await outbox.list()).map(({ url }) => new URL(url).pathname),
  };
}

/** Starts the global `albums`. */
export async function startAlbums(tab) {
  await loadSync(tab);
  await tab.run(`() => (${start})('albums', sync.createAlbums(client))`);
  return remote(tab, 'albums');
}

/** Takes uploads under `/uploads/`, and has no picture to give for them. */
export class UploadServer {
  /** `{ path, hash, headers }` for each that came whole and was accepted. */
  taken = [];
  /** The path of each that began. */
  tried = [];
  /** Gives the reply to an upload in place of accepting it, or `undefined`. It may be async. */
  refuse = () => {};

  constructor(origin) {
    origin.serve('/uploads/', async (request, response) => {
      const { method, path, headers } = request;
      if (method !== 'PUT') return { status: 404 };
      const { refuse } = this;
      this.tried.push(path);
      const body = await buffer(response.req).catch(() => {});
      const refusal = body ? await refuse(request, response) : response;
      if (refusal) return refusal;
      this.taken.push({ path, hash: sha256(body), headers });
      return { status: 201 };
    });
  }

  get paths() {
    return this.taken.map(({ path }) => path).sort();
  }
}

/** For `refuse`. */
export const DOWN = () => ({ status: 503 });
export const SILENT = (_, response) => response;
