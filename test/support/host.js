import { once } from 'node:events';
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { RED, solid } from './pictures.js';
import { newPort } from './ports.js';
import { HOST_PAGE } from './webkit.js';

const TYPES = {
  '.css': 'text/css',
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
};

/** Says that a page is the same for every visitor. */
export const EVERYONES = { 'cache-control': 'no-cache, s-maxage=0' };
/** What many servers say of a page that they render for its user. */
export const ORDINARY = { 'cache-control': 'no-cache' };

/** WebKit's tabs are frames of `/host`, so its worker is told that those are top-level pages. */
const TABS_AS_DOCUMENTS = `{
  const { get } = Object.getOwnPropertyDescriptor(Request.prototype, 'destination');
  Object.defineProperty(Request.prototype, 'destination', {
    get() {
      return this.referrer === location.origin + '/host' && this.mode === 'navigate' ? 'document' : get.call(this);
    },
  });
}`;

/**
 * A web host on loopback, as for a single-page app: a build's files, routes of its own, and
 * `index.html` for any other path. All says `no-cache`, so the HTTP cache hides nothing.
 */
export class Host {
  /** `up`; `down`, which hangs up; `silent`; or the status that a proxy gives. */
  network = 'up';
  /** A sign-in proxy redirects everything to `/login`. */
  hasSessionExpired = false;
  /** By path: `{ status, headers, body }`, or a function that gives that or answers by itself. */
  routes = new Map();
  log = [];
  #build;
  #base;
  #silenced = [];
  #server = createServer((request, response) => this.#handle(request, response));

  /** A new port is a new origin, with storage of its own. */
  static async create() {
    const host = new Host();
    const port = await newPort();
    await once(host.#server.listen(port, '127.0.0.1'), 'listening');
    host.url = `http://127.0.0.1:${port}`;
    // The same server under another name.
    host.anotherSite = `http://localhost:${port}`;
    return host;
  }

  deploy(build, base = '/') {
    this.#build = build;
    this.#base = base;
  }

  setNetwork(network) {
    this.network = network;
    // A browser would repeat a request whose connection is cut.
    for (const response of this.#silenced.splice(0)) response.writeHead(504).end();
  }

  async stop() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  /** A page that the server renders for everyone, with the scripts of the current build. */
  page(title, { headers, body = '' } = {}) {
    const shell = `${this.#build.files.get('/index.html')}`;
    return {
      headers: { 'content-type': 'text/html', ...(headers ?? EVERYONES) },
      body: shell.replace('<title>index', `<title>${title}`).replace('</body>', `${body}$&`),
    };
  }

  count(url) {
    return this.log.filter((entry) => entry.url === url).length;
  }

  async #handle(request, response) {
    const { pathname: path, searchParams: query } = new URL(request.url, this.url);
    // The frame around WebKit's tabs is no part of the site.
    if (path === '/host')
      return response.writeHead(200, { 'content-type': 'text/html', ...EVERYONES }).end(HOST_PAGE);
    const { method, url, headers } = request;
    this.log.push({ method, url, path, headers });
    if (this.network === 'down') return response.destroy();
    if (this.network === 'silent') return this.#silenced.push(response);

    const route = this.#routeFor(path);
    const reply = typeof route === 'function' ? await route({ query, headers }, response) : route;
    if (!reply) return;
    const usual = { 'cache-control': 'no-cache', 'access-control-allow-origin': '*' };
    const all = Object.entries({ ...usual, ...reply.headers }).filter(([, value]) => value);
    const isWebKits = path.endsWith('/sw.js') && !/Chrome|Firefox/.test(headers['user-agent']);
    const body = isWebKits && !reply.status ? TABS_AS_DOCUMENTS + reply.body : reply.body;
    response.writeHead(reply.status ?? 200, Object.fromEntries(all)).end(body);
  }

  #routeFor(path) {
    const message = (title, status, headers) => ({
      status,
      headers: { 'content-type': 'text/html', ...headers },
      body: `<!doctype html><title>${title}</title><link rel="icon" href="data:,">${title}`,
    });
    if (this.network !== 'up') return message('gateway', this.network);
    if (path === '/login')
      return this.routes.get(path) ?? message('login', 200, { 'cache-control': 'no-store' });
    if (this.hasSessionExpired) return redirect('/login');
    if (this.routes.has(path)) return this.routes.get(path);

    const own = path.replace(this.#base, '/');
    const files = this.#build?.files ?? new Map();
    if (files.has(`${own}/index.html`)) return redirect(`${path}/`);
    const shell = extname(own) ? [] : ['/index.html'];
    const name = [own, `${own}.html`, `${own}index.html`, ...shell].find((each) => files.has(each));
    if (!name) return message('missing', 404);
    return { headers: { 'content-type': TYPES[extname(name)] }, body: files.get(name) };
  }
}

export const redirect = (location) => ({ status: 302, headers: { location } });

export const download = (body) => ({
  headers: { 'content-type': 'text/csv', 'content-disposition': 'attachment; filename=a.csv' },
  body,
});

/** A route that gives `reply` only for these credentials, such as `ann:secret`. */
export const withPassword =
  (credentials, reply) =>
  ({ headers }) =>
    headers.authorization === `Basic ${btoa(credentials)}`
      ? reply
      : {
          status: 401,
          headers: { 'content-type': 'text/html', 'www-authenticate': 'Basic realm="site"' },
          body: '<title>refused</title>',
        };

/** A route that sends a picture of 8 px ten times a second, for as long as it is watched. */
export function camera(_, response) {
  response.writeHead(200, { 'content-type': 'multipart/x-mixed-replace; boundary=frame' });
  const picture = solid(RED);
  const head = `--frame\r\ncontent-type: image/png\r\ncontent-length: ${picture.length}\r\n\r\n`;
  const part = Buffer.concat([Buffer.from(head), picture, Buffer.from('\r\n')]);
  const timer = setInterval(() => response.write(part), 100);
  response.on('close', () => clearInterval(timer));
}
