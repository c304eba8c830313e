import { once } from 'node:events';
import { createServer } from 'node:http';
import { newPort } from './ports.js';

/** A real HTTP server on loopback, with routes that a test sets and a log that it reads. */
export class Origin {
  log = [];
  #silence;
  #routes = new Map();
  #server = createServer((request, response) => this.#handle(request, response));

  /** A new port is a new origin, with storage of its own. */
  static async create(host = '127.0.0.1') {
    const origin = new Origin();
    origin.port = await newPort();
    await origin.start();
    origin.url = `http://${host}:${origin.port}`;
    return origin;
  }

  async start() {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
  }

  async stop() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  /**
   * `reply` is a body, `{ status, headers, body }`, or a function of the request that gives either
   * or answers by itself. A path that ends in a slash takes all that is under it. Gives the URL.
   */
  serve(path, reply, headers = {}) {
    this.#routes.set(path, { reply, headers });
    return this.url + path;
  }

  /** A response that sends its first `share` and then waits to be told. */
  hold(path, body, { share = 0.5, headers = {}, length = true } = {}) {
    const open = [];
    const at = Math.floor(body.length * share);
    const url = this.serve(path, ({ method }, response) => {
      if (method === 'HEAD') return { headers: { 'content-type': 'image/png', ...headers } };
      open.push(response);
      if (share === 0) return;
      const sized = length ? { 'content-length': body.length } : {};
      response.writeHead(200, { 'content-type': 'image/png', ...sized, ...headers });
      response.write(body.subarray(0, at));
    });
    const route = this.#routes.get(path);
    const finish = () => {
      if (this.#routes.get(path) === route) this.serve(path, body, headers);
      for (const response of open) response.end(body.subarray(at));
    };
    return { url, finish };
  }

  /** Answers nothing, as on a dead link, until the function that it gives is called. */
  silence() {
    let end;
    this.#silence = new Promise((resolve) => {
      end = resolve;
    });
    return end;
  }

  /** The GET requests for a path, or for all that is under it. */
  requests(path) {
    const matches = (seen) => (path.endsWith('/') ? seen.startsWith(path) : seen === path);
    return this.log.filter((entry) => entry.method === 'GET' && matches(entry.path));
  }

  count(path) {
    return this.requests(path).length;
  }

  async #handle(request, response) {
    const { pathname: path, searchParams: query } = new URL(request.url, this.url);
    const { method, headers } = request;
    const entry = { method, path, query, headers, at: performance.now(), open: true };
    this.log.push(entry);
    response.on('close', () => Object.assign(entry, { open: false, status: response.statusCode }));
    if (this.#silence) await this.#silence;

    const route = this.#routes.get(path) ?? this.#routes.get(path.replace(/(?<=.\/)[^/]+$/, ''));
    let reply = route?.reply ?? { status: 404 };
    for (const [name, value] of Object.entries(route?.headers ?? {}))
      response.setHeader(name, value);
    if (typeof reply === 'function') reply = await reply(entry, response);
    if (!reply || reply === response) return;

    const { status = 200, body = '', ...rest } = Buffer.isBuffer(reply) ? { body: reply } : reply;
    response.statusCode = status;
    for (const [name, value] of Object.entries(rest.headers ?? {})) response.setHeader(name, value);
    if (Buffer.isBuffer(reply) && !response.hasHeader('content-type')) {
      response.setHeader('content-type', 'image/png');
    }
    const etag = response.getHeader('etag');
    if (status === 200 && etag && etag === headers['if-none-match']) response.writeHead(304).end();
    else response.end(body);
  }
}

/** The headers of an image that the store may answer for. */
export const LASTING = { 'cache-control': 'max-age=31536000' };

/** Stale on arrival, after a positive lifetime. */
export const STALE = { 'cache-control': 'max-age=60', age: '60' };
