// The fifth promise: each photo that `add` accepted still waits, or has reached the server whole,
// under its own user.
import { setTimeout } from 'node:timers/promises';
import { sha256 } from '../support/pictures.js';
import { html } from '../support/site.js';
import { startOutbox, UploadServer } from '../support/sync.js';
import { BrokenPromise } from './model.js';
import { paint, readPicture, userOf } from './servers.js';
import { soon } from './soon.js';
import { show } from './ways.js';

const SAFE = 'unsent is safe';

/** How the server may answer uploads. Only with the first does it keep them. */
export const ANSWERS = {
  accept: () => {},
  401: () => ({ status: 401 }),
  413: () => ({ status: 413 }),
  503: () => ({ status: 503 }),
  'login page': () => ({ status: 303, headers: { location: '/empty' } }),
  portal: () => html('Welcome'),
  silence: (response) => response,
};

/** Each gives a call of the cache that is aimed at a photo. */
export const CALLS = {
  evict: (path) => ['evict', path],
  'evict list': (path) => ['evict', [path]],
  'evict prefix': () => ['evict', { prefix: '/uploads/' }],
  invalidate: (path) => ['invalidate', path],
  'invalidate prefix': () => ['invalidate', { prefix: '/uploads/' }],
  unpin: () => ['unpin', 'offline-image-cache:outbox'],
  'unpin some': (path) => ['unpin', 'offline-image-cache:outbox', [path]],
  reload: (path) => ['prefetch', [path], { cache: 'reload' }],
};

/** Runs in the page. */
async function send(url, body, { upload, partition, meta }) {
  const headers = { owner: partition, 'sent-at': Date.now() };
  const response = await upload(url, { method: 'PUT', body, headers });
  const isTaken = response.status === 201 && !response.redirected;
  return isTaken && meta.sentUrl ? { url: meta.sentUrl } : response;
}

/** The server chooses another URL for the photos of odd slots. */
const sentPathOf = (slot) => (slot % 2 ? `/uploads/sent-${slot}.png` : undefined);

/** All users have the same few URLs. */
const pathOf = (slot) => `/uploads/${slot}.png`;
const ownerOf = ({ owner }) => (owner === 'null' ? null : owner);

export class OutboxSteps {
  static STEPS = [
    'add',
    'discard',
    'flush',
    'answer',
    'aim',
    'show photo',
    'close in mid-upload',
    'freeze in mid-upload',
  ];
  judged = 0;
  /** Every photo that was offered: `{ user, slot, version, hash, bytes, state }`. */
  #photos = [];
  #answer = '401';
  #silenced = [];
  #outboxes = new WeakMap();
  #fault;

  constructor(player) {
    this.player = player;
    this.server = new UploadServer(player.site.origin);
    this.server.refuse = ({ headers }, response) => {
      const owner = ownerOf(headers);
      // With no worker, nothing makes a sign-in wait for the other tabs.
      if (player.hasWorker && !player.model.usersAt(+headers['sent-at']).includes(owner)) {
        this.#fault = `a photo of ${owner} was sent after they had left`;
      }
      // As the manual has a server do, since a cookie changes before the page can say so.
      if (owner !== userOf(headers)) return { status: 409 };
      if (this.#answer === 'silence') this.#silenced.push(response);
      return ANSWERS[this.#answer](response);
    };
  }

  async start(tab) {
    this.#outboxes.set(tab, await startOutbox(tab, send));
  }

  async add({ slot, isCut, tab }) {
    const { user } = this.player.model;
    const version = this.#photos.length;
    // Its length tells it from the others in `list`.
    const file = paint({ user, image: slot, version }, undefined, 20_000 + version);
    const photo = { user, slot, version, hash: sha256(file), bytes: file.length, state: 'refused' };
    const replaced = this.#accepted(user).find((each) => each.slot === slot);
    this.#photos.push(photo);
    const outbox = await this.#outbox(tab);
    const error = await outbox.add(pathOf(slot), isCut ? file.subarray(0, 60) : file, {
      meta: { sentUrl: sentPathOf(slot) },
    });
    const isRight = isCut
      ? error?.code === 'not-an-image'
      : !error || (error.code === 'quota' && this.player.isDiskFull);
    if (!isRight) throw new BrokenPromise('calls succeed', `add: ${error?.message}`);
    if (error) return;
    photo.state = 'accepted';
    if (replaced) replaced.state = 'replaced';
  }

  async discard({ slot, tab }) {
    const wasWaiting = await (await this.#outbox(tab)).discard(pathOf(slot));
    if (wasWaiting?.code) throw new BrokenPromise('calls succeed', wasWaiting.message);
    for (const photo of wasWaiting ? this.#photos : []) {
      const isMeant = photo.user === this.player.model.user && photo.slot === slot;
      if (isMeant && photo.state !== 'refused') photo.state = 'discarded';
    }
  }

  async flush({ tab }) {
    const flushing = (await this.#outbox(tab)).flush();
    flushing.catch(() => {});
    await (this.#answer === 'silence' ? setTimeout(100) : flushing);
  }

  answer({ how }) {
    this.#answer = how;
    for (const response of this.#silenced.splice(0)) response.destroy();
  }

  async aim({ call, slot, tab }) {
    if (!this.player.hasWorker || (call === 'reload' && this.player.servers.isHolding)) return;
    await this.player.call(await this.player.tab(tab), ...CALLS[call](pathOf(slot)));
  }

  'close in mid-upload'({ slot }) {
    return this.#inMidUpload(slot, () => this.player['close tab']());
  }

  /** The other tab takes over, and tries the photo again. */
  async 'freeze in mid-upload'({ slot }) {
    if (!this.player.isChromium) return;
    await this.#inMidUpload(slot, async () => {
      const { page } = await this.player.tab(1);
      const session = await page.context().newCDPSession(page);
      await session.send('Debugger.enable');
      await session.send('Debugger.pause');
      this.answer({ how: '503' });
      await (await this.#outbox(0)).flush();
      await session.detach();
    });
  }

  async #inMidUpload(slot, interrupt) {
    const { model, servers } = this.player;
    if (!model.online || servers.isHolding) return;
    const before = this.#answer;
    this.answer({ how: 'silence' });
    await this.add({ slot, tab: 1 });
    const outbox = await this.#outbox(1);
    outbox.flush().catch(() => {});
    await soon(SAFE, async () => {
      const isUnsent = this.#silenced.length === 0 && (await outbox.list()).length > 0;
      return isUnsent && 'no upload begins';
    });
    await interrupt();
    this.answer({ how: before });
  }

  /** Gives the photo that shows, if one does. */
  async 'show photo'({ slot, tab }, path = pathOf(slot)) {
    const isSentUrl = path !== pathOf(slot);
    if (!isSentUrl && sentPathOf(slot)) await this['show photo']({ slot, tab }, sentPathOf(slot));
    const { size } = await (await this.player.tab(tab)).run(show, 'frame', path);
    if (!size) return undefined;
    const photo = this.#photos[readPicture(size).version];
    const shows = `${JSON.stringify(photo)} shows to ${this.player.model.user}`;
    if (photo.user !== this.player.model.user) throw new BrokenPromise('the right user', shows);
    // A discard of a later photo in its slot is not about the server's URL.
    if (photo.state === 'refused' || (photo.state === 'discarded' && !isSentUrl))
      throw new BrokenPromise('evicted is gone', shows);
    return photo;
  }

  /** After every step. Gives the current user's waiting photos. */
  async check() {
    const { user } = this.player.model;
    const list = await (await this.#outbox(0)).list();
    if (list.code) throw new BrokenPromise('calls succeed', `list: ${list.message}`);
    if (this.#fault) throw new BrokenPromise('the right user', this.#fault);
    for (const { path, hash, headers } of this.server.taken) {
      const photo = this.#photos.find((each) => each.hash === hash);
      const isRight = photo?.user === userOf(headers) && path === pathOf(photo.slot);
      if (isRight && photo.state !== 'refused') continue;
      throw new BrokenPromise(SAFE, `${userOf(headers)} sent ${JSON.stringify(photo)} to ${path}`);
    }

    const accepted = this.#accepted(user);
    const waiting = accepted.filter((photo) => list.some(({ bytes }) => bytes === photo.bytes));
    if (waiting.length !== list.length) {
      throw new BrokenPromise(SAFE, `${user} has ${JSON.stringify(list)}`);
    }
    const lost = accepted.find((photo) => !waiting.includes(photo) && !this.#hasArrived(photo));
    if (lost) throw new BrokenPromise(SAFE, `${JSON.stringify(lost)} is lost`);
    return waiting;
  }

  /** What waits shows, whatever was done to the cache. */
  async auditOffline() {
    await (await this.#outbox(0)).flush();
    for (const photo of await this.check()) {
      await soon(SAFE, async () => {
        const shown = await this['show photo']({ slot: photo.slot });
        return shown !== photo && `${JSON.stringify(photo)} waits, and does not show`;
      });
    }
  }

  /** A willing server gets it all. */
  async auditOnline() {
    this.answer({ how: 'accept' });
    await (await this.#outbox(0)).flush();
    const [left] = await this.check();
    if (left) throw new BrokenPromise(SAFE, `${JSON.stringify(left)} is never sent`);
    this.judged += this.#accepted(this.player.model.user).length;
  }

  #accepted(user) {
    return this.#photos.filter((photo) => photo.user === user && photo.state === 'accepted');
  }

  /** It is what the server has last got for that user and URL. */
  #hasArrived({ user, slot, hash }) {
    const isSamePlace = ({ path, headers }) => path === pathOf(slot) && userOf(headers) === user;
    return this.server.taken.findLast(isSamePlace)?.hash === hash;
  }

  async #outbox(index) {
    return this.#outboxes.get(await this.player.tab(index));
  }
}
