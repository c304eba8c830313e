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
  hasHadOutage = false;
  /** Images that a page which knew its user fetched just as another page was changing the cookie. */
  unclaimed = new Set();
  /** Who was signed in when. During a sign-in, both users count. */
  #tenures = [{ user: null, from: 0, until: Infinity }];
  /** By user and image: the oldest version that was not evicted. */
  #floors = byUser(() => []);
  /** By user: `{ name, image, original, unchecked, byPut }` for each pin that was reported stored. */
  #pins = byUser(() => []);

  /** By user and image: the oldest version that may show while its server answers. */
  #onlineFloors = byUser(() => []);
  /** By user and image: whether the app's own picture may stand in the server's place. */
  #puts = byUser(() => []);

  constructor(servers, options) {
    Object.assign(this, { servers, options });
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

  usersAt(time) {
    return this.#tenures
      .filter(({ from, until }) => from <= time && time <= until)
      .map(({ user }) => user);
  }

  evicted(users, images) {
    this.upsets++;
    for (const user of users) {
      for (const image of images) this.#floors.get(user)[image] = this.servers.versions[image];
    }
    this.losePins(users, (pin) => images.includes(pin.image));
  }

  put({ user, image, version }) {
    this.upsets++;
    this.#floors.get(user)[image] = version;
    this.#puts.get(user)[image] = true;
  }

  /** `sparesPut` if it may be a pinned picture of the app's, which a prefix does not reach. */
  invalidated(meant, image, sparesPut) {
    this.upsets++;
    const users = meant.filter((user) => !(sparesPut && this.#puts.get(user)[image]));
    for (const user of users) {
      this.#onlineFloors.get(user)[image] = this.servers.versions[image];
      this.#puts.get(user)[image] = false;
    }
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
    const isReachable = this.online && !this.servers.failures[image] && !way.onlyStandsIn;
    this.hasHadOutage ||= !isReachable;
    const floor = this.#floors.get(this.user)[image] ?? 0;
    const { upsets, user: asker } = this;

    const isPut = this.#puts.get(this.user)[image];
    const hasLifetime =
      isPut || this.options.includes('maxAgeSeconds') || !/max-age=0|none|no-store/.test(policy);
    const mustBeNew = isReachable && way.asksAnew && !hasLifetime && !this.servers.isHolding;
    const oldestOnline = mustBeNew
      ? this.servers.versions[image]
      : this.#onlineFloors.get(asker)[image];
    const isPinned = this.pinsOf(image).some(
      ({ original, unchecked }) =>
        (original || way.size) && !(unchecked && (way.reads || way.member)),
    );
    const isOwed = isReachable || (!this.online && isPinned && !way.onlyStandsIn);
    const mustShow = (isReadable || !way.reads) && isOwed;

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
      const users = this.usersAt(settledAt);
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
      const widths = way.member ? [way.member, isPut && FULL_WIDTH] : [FULL_WIDTH, way.size];
      // To a `fetch()` that the host refuses, the network has failed.
      const maySubstitute = way.keepsSubstitutes || (name === 'fetch' && !isReadable);
      if (maySubstitute || this.servers.isHolding) return;
      // What stood in while the server failed stays in the document, or in the client's memory.
      if (picture.version < oldestOnline && (way.asksAnew || !this.hasHadOutage)) {
        throw new BrokenPromise('never worse', `${shows}, not version ${oldestOnline}`);
      }
      if (!widths.includes(picture.width)) {
        throw new BrokenPromise('never worse', `${shows}, a substitute, online`);
      }
    };
  }
}
