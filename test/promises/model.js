// Which pictures may show. Each exception here is a line in the manual's list of limits.
import { FULL_WIDTH, readPicture, USERS } from './servers.js';

export class BrokenPromise extends Error {
  constructor(promise, detail) {
    super(`${promise}: ${detail}`);
    this.promise = promise;
  }
}

const byUser = (make) => new Map(USERS.map((user) => [user, make()]));

export class Model {
  user = null;
  online = true;
  /** Counts the steps after which a picture that was loading may end broken, or an eviction missed. */
  upsets = 0;
  /** Images not marked private, and fetched after a cookie had changed but before a page said so. */
  unclaimed = new Set();
  /** Who was signed in when. During a sign-in, both users count. */
  #tenures = [{ user: null, from: 0, until: Infinity }];
  /** By user and image: the oldest version that was not evicted. */
  #floors = byUser(() => []);
  /** By user: `{ name, image, original, unchecked }` for each pin that was reported stored. */
  #pins = byUser(() => []);

  constructor(servers) {
    this.servers = servers;
  }

  async signIn(user, perform) {
    if (user === this.user) return perform();
    const last = this.#tenures.at(-1);
    this.#tenures.push({ user, from: Date.now(), until: Infinity });
    this.user = user;
    this.upsets++;
    await perform();
    last.until = Date.now();
  }

  evicted(users, images) {
    this.upsets++;
    for (const user of users) {
      for (const image of images) this.#floors.get(user)[image] = this.servers.versions[image];
    }
    this.losePins(users, (pin) => images.includes(pin.image));
  }

  pinned(pin) {
    this.#pins.get(this.user).push(pin);
  }

  pinsOf(image, user = this.user) {
    return this.#pins.get(user).filter((pin) => pin.image === image);
  }

  losePins(users, isLost) {
    for (const user of users) {
      const kept = this.#pins.get(user).filter((pin) => !isLost(pin));
      this.#pins.set(user, kept);
    }
  }

  /** Notes how things stand as a page asks. Gives the function that judges what it then shows. */
  ask({ image, way, name }) {
    const { host, policy, personal } = this.servers.images[image];
    const isReadable = host !== 'closed' || !!way.member;
    const isReachable = this.online && !this.servers.failures[image];
    const floor = this.#floors.get(this.user)[image] ?? 0;
    const { upsets, user: asker } = this;

    const hasLifetime = !/max-age=0|none|no-store/.test(policy);
    const mustBeNew = isReachable && way.asksAnew && !hasLifetime && !this.servers.isHolding;
    const newest = this.servers.versions[image];
    const isPinned = this.pinsOf(image).some(
      ({ original, unchecked }) =>
        (original || way.size) && !(unchecked && (way.reads || way.member)),
    );
    const mustShow = (isReadable || !way.reads) && (isReachable || (!this.online && isPinned));

    return ({ size, settledAt }) => {
      const about = `${name} of image ${image}`;
      const isUndisturbed = upsets === this.upsets;
      if (!size) {
        if (!mustShow || !isUndisturbed) return;
        if (isReachable) throw new BrokenPromise('never worse', `${about} is broken online`);
        throw new BrokenPromise('stored is true', `${about} is pinned, and broken offline`);
      }

      const picture = readPicture(size);
      const shows = `${about} shows ${JSON.stringify(picture)}`;
      if (picture.image !== image) throw new BrokenPromise('never worse', shows);
      const users = this.#tenures
        .filter(({ from, until }) => from <= settledAt && settledAt <= until)
        .map(({ user }) => user);
      // Script asks another origin without cookies, and offline such a copy can serve an `<img>`.
      const mayLackCookies = host === 'cors' && (way.reads || !way.plain || !isReachable);
      // An opaque response cannot be taken back from a document that has no client, or a style.
      const isOutOfReach = !isUndisturbed && host !== 'own' && /css|frame/.test(name);
      if (mayLackCookies) users.push(null);
      if (
        personal &&
        !users.includes(picture.user) &&
        !isOutOfReach &&
        !this.unclaimed.has(image)
      ) {
        throw new BrokenPromise('the right user', `${shows} to ${this.user}`);
      }
      if (picture.version < floor && asker === this.user) {
        throw new BrokenPromise('evicted is gone', `${shows}, evicted up to ${floor}`);
      }
      if (!isUndisturbed || !isReachable) return;
      if (mustBeNew && picture.version < newest) {
        throw new BrokenPromise('never worse', `${shows}, not version ${newest}`);
      }
      const widths = way.member ? [way.member] : [FULL_WIDTH, way.size];
      // To a `fetch()` that the host refuses, the network has failed.
      const mayStandIn = way.keepsSubstitutes || (name === 'fetch' && !isReadable);
      if (!widths.includes(picture.width) && !mayStandIn && !this.servers.isHolding) {
        throw new BrokenPromise('never worse', `${shows}, a substitute, online`);
      }
    };
  }
}
