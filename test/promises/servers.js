// The hosts of one scenario. Each picture says whose it is, which image and which version.
import { setTimeout } from 'node:timers/promises';
import { RED, solid } from '../support/pictures.js';
import { html, PAGE } from '../support/site.js';

export const USERS = [null, 'ann', 'bob'];
export const FULL_WIDTH = 8;
/** Large beside a rendition, so that keeping one in place of the other shows in the totals. */
const FILE_BYTES = 20_000;
const MAX_IMAGES = 3;

export const POLICIES = {
  lifetime: { 'cache-control': 'max-age=3600' },
  'max-age=0': { 'cache-control': 'public, max-age=0' },
  none: {},
  private: { 'cache-control': 'private, max-age=3600' },
  'private, max-age=0': { 'cache-control': 'private, max-age=0' },
  vary: { 'cache-control': 'max-age=3600', vary: 'Cookie' },
  'no-store': { 'cache-control': 'no-store' },
  'last-modified': {},
};

/** The facts are in the ratio of its sides, which an opaque picture and a resized one both show. */
export function paint({ user, image, version }, width = FULL_WIDTH, bytes = FILE_BYTES) {
  const ratio = 1 + USERS.indexOf(user) + USERS.length * (image + MAX_IMAGES * version);
  return solid(RED, { width, height: width * ratio, bytes });
}

export function readPicture([width, height]) {
  const code = Math.round(height / width) - 1;
  const rest = Math.floor(code / USERS.length);
  const user = USERS[code % USERS.length];
  return { user, image: rest % MAX_IMAGES, version: Math.floor(rest / MAX_IMAGES), width };
}

export const userOf = ({ cookie }) => /promises=(ann|bob)/.exec(cookie)?.[1] ?? null;

export class Servers {
  /** By image: the status of the error that its host gives, if it does. */
  failures = [];
  /** The image of each request. */
  asked = [];
  /** How long each picture takes, while the hosts answer all else at once. */
  delayMs = 0;
  #hosts;
  #holdNext;
  #held = [];

  /** Each image is `{ host, policy, personal, errorsHaveCors }`. */
  static async create(site, images) {
    const servers = Object.assign(new Servers(), { images, versions: images.map(() => 0) });
    const own = site.origin;
    servers.#hosts = { own, cors: await site.addOrigin(), closed: await site.addOrigin() };
    for (const host of Object.values(servers.#hosts)) {
      host.serve('/p/', (request, response) => {
        const image = Number(/\d/.exec(request.path));
        return servers.#answer(image, FULL_WIDTH, host === servers.#hosts.cors, request, response);
      });
    }
    own.serve('/_next/image', (request, response) => {
      const image = Number(/(\d)\.png/.exec(request.query.get('url'))[1]);
      return servers.#answer(image, Number(request.query.get('w')), false, request, response);
    });
    own.serve('/down/', { status: 503 });
    own.serve('/me', ({ headers }) => ({
      body: JSON.stringify(userOf(headers)),
      headers: { 'cache-control': 'no-store' },
    }));
    own.serve('/page', ({ query }) => {
      const markup = query.getAll('image').map((i) => `<img src="${servers.urlOf(Number(i))}">`);
      return html(PAGE + markup.join(''), { 'cache-control': 'no-store' });
    });
    return servers;
  }

  urlOf(image) {
    return `${this.#hosts[this.images[image].host].url}/p/${image}.png`;
  }

  /** The size that our own host's optimiser makes of it. */
  memberOf(image, width) {
    const source = encodeURIComponent(this.urlOf(image));
    return `${this.#hosts.own.url}/_next/image?url=${source}&w=${width}`;
  }

  get isHolding() {
    return this.#held.length > 0;
  }

  /** Holds the next download open, before its head or half-way. Settles when it has come. */
  hold(midBody) {
    return new Promise((onHeld) => {
      this.#holdNext = { midBody, onHeld };
    });
  }

  holdNoMore() {
    this.#holdNext = undefined;
  }

  release() {
    for (const finish of this.#held.splice(0)) finish();
  }

  async setOnline(isOnline) {
    this.#held = [];
    await Promise.all(
      Object.values(this.#hosts).map((host) => host[isOnline ? 'start' : 'stop']()),
    );
  }

  #answer(image, width, allowsCors, request, response) {
    const { policy, personal, errorsHaveCors } = this.images[image];
    this.asked.push(image);
    const cors = allowsCors ? { 'access-control-allow-origin': '*' } : {};
    const status = this.failures[image];
    if (status) return { ...html('Sorry', errorsHaveCors ? cors : {}), status };

    const version = this.versions[image];
    const user = personal ? userOf(request.headers) : null;
    const headers = { ...cors, ...POLICIES[policy], 'content-type': 'image/png' };
    if (policy.endsWith('max-age=0')) headers.etag = `"${user}-${version}"`;
    if (policy === 'last-modified') {
      // The same date for every user, as for a file that a script picks.
      headers['last-modified'] = new Date(Date.UTC(2001, 0, 1 + version)).toUTCString();
      const isUnchanged = request.headers['if-modified-since'] === headers['last-modified'];
      if (isUnchanged) return { status: 304, headers };
    }
    const body = paint({ user, image, version }, width);
    const hold = request.method === 'GET' && this.#holdNext;
    if (!hold)
      return this.delayMs ? setTimeout(this.delayMs, { headers, body }) : { headers, body };

    this.#holdNext = undefined;
    const sent = hold.midBody ? body.length / 2 : 0;
    response.writeHead(200, { ...headers, 'content-length': body.length });
    if (sent > 0) response.write(body.subarray(0, sent));
    this.#held.push(() => response.end(body.subarray(sent)));
    hold.onHeld();
    return response;
  }
}
