// Plays a scenario in a browser. Any step is allowed at any time, so that a list can be shortened.

import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Site } from '../support/site.js';
import { AlbumSteps } from './albums.js';
import { BrokenPromise, Model } from './model.js';
import { sourceOf } from './options.js';
import { OutboxSteps } from './outbox.js';
import { ReportSteps } from './reports.js';
import { paint, Servers, USERS } from './servers.js';
import { show, WAYS } from './ways.js';

/** While a download is held, work that takes longer is taken to wait for it, and is judged later. */
const JOINED_MS = 250;
const SETTLE_MS = 30_000;
const STEP_MS = 120_000;

/** Each has steps of its own, and joins only the scenarios that have one of them. */
const PARTS = { outbox: OutboxSteps, albums: AlbumSteps, reports: ReportSteps };

/** Throws a `BrokenPromise`, or gives how many pictures were judged, and how much in each part. */
export async function play(browser, scenario) {
  const site = await Site.create(browser);
  const { images, late, options = [] } = scenario;
  site.worker(sourceOf(options));
  const player = new Player(site, await Servers.create(site, images), !late, options);
  let problems;
  try {
    await player.play(scenario.steps);
  } finally {
    player.servers.release();
    problems = await site.close();
  }
  if (problems.length > 0) throw new BrokenPromise('nothing unhandled', problems[0]);
  const parts = Object.entries(player.parts).map(([name, { judged }]) => [name, judged]);
  return { pictures: player.judged, ...Object.fromEntries(parts) };
}

class Player {
  judged = 0;
  parts = {};
  isDiskFull = false;
  #tabs = [];
  /** Work that waits for a held download. Each gives the function that judges it. */
  #pending = [];
  #session;
  #everPut = new Set();
  /** As it was after the last step that may change it. */
  #pinnedBytes;

  constructor(site, servers, hasWorker, options) {
    Object.assign(this, { site, servers, hasWorker, model: new Model(servers, options) });
    this.isChromium = site.browser.engine === 'chromium';
  }

  async play(steps) {
    for (const [name, Part] of Object.entries(PARTS)) {
      if (steps.some((step) => Part.STEPS.includes(step.do))) this.parts[name] = new Part(this);
    }
    const parts = Object.values(this.parts);
    await this.tab(0);
    for (const step of [...steps, { do: 'register' }, { do: 'audit' }]) {
      if (!['show', 'hold', 'release'].includes(step.do)) this.#pinnedBytes = undefined;
      const take = async () => {
        await (parts.find((part) => step.do in part) ?? this)[step.do](step);
        for (const part of parts) await part.check();
      };
      if (await Promise.race([take(), setTimeout(STEP_MS, 'stuck', { ref: false })]))
        throw new Error(`This step never ended: ${JSON.stringify(step)}`);
    }
  }

  get openTabs() {
    return this.#tabs.filter(Boolean);
  }

  mayPin(image) {
    this.everPinned = new Set(this.everPinned).add(image);
  }

  // Showing

  async show({ way: name, image, tab: index = 0 }, until) {
    const tab = await this.tab(index);
    const way = { ...WAYS[name] };
    const isControlled = await tab.run(() => !!navigator.serviceWorker.controller);
    // Firefox cannot be made to forget what a document has shown.
    way.keepsSubstitutes = way.plain && !way.asksAnew && this.site.browser.engine === 'firefox';
    const { host } = this.servers.images[image];
    const isLoadedByBrowser = way.plain || (host === 'closed' && !way.member);
    // With no worker in its way, the browser goes by its own rules.
    const isOurs = this.hasWorker && (isControlled || !isLoadedByBrowser);
    const judge = isOurs ? this.model.ask({ image, way, name }) : () => {};

    const original = this.servers.urlOf(image);
    const sized = way.size ? `${original}?oic-w=${way.size}` : original;
    const url = way.member ? this.servers.memberOf(image, way.member) : sized;
    const showing = tab.run(show, way.as ?? name, url).then((shown) => () => {
      judge(shown);
      this.judged += +isOurs;
    });
    await this.#judgeUnlessHeld(showing, until);
    await this.#checkPinnedBytes(tab);
  }

  async hold(step) {
    await this.show(step, this.servers.hold(step.midBody));
    this.servers.holdNoMore();
  }

  async release() {
    this.servers.release();
    for (const work of this.#pending.splice(0)) await this.#judge(work);
  }

  // Users

  async 'sign in'({ user, tab: index }) {
    const tab = await this.tab(index);
    await this.#signIn(user, async () => {
      await tab.run(setCookie, user);
      await this.call(tab, 'setPartition', user);
    });
  }

  /** The server signs a user in, and renders the next page with its images. */
  async arrive({ user, tab: index }) {
    if (!this.hasWorker || !this.model.online) return;
    await this.release();
    const tab = await this.tab(index);
    // These load before the page can say whose they are. Where the server does not say that a picture
    // goes by a cookie, the browser's own cache gives the last user's too.
    // That cache also answers while nobody is signed in, and it takes no notice of `private`.
    const heedsPrivate = (host) => host === 'own' && this.model.user !== null;
    const isMarked = ({ personal, policy, host }) =>
      !personal || (heedsPrivate(host) ? /private|vary|no-store/ : /vary|no-store/).test(policy);
    const asksServer = this.model.options.includes('partition');
    const images = [...this.servers.images.keys()].filter(
      (i) => asksServer || (isMarked(this.servers.images[i]) && !this.#everPut.has(i)),
    );
    const asked = this.servers.asked.length;
    let shown;
    await this.#signIn(user, async () => {
      await tab.run(setCookie, user);
      await this.#open(tab, images);
      // A change of user may have the client ask for a picture again.
      shown = await tab.run(async () => {
        await until(() => [...document.images].every(({ complete }) => complete));
        return [...document.images].map((each) => [each.naturalWidth, each.naturalHeight]);
      });
    });
    // Another tab may be revalidating just then.
    for (const i of this.servers.asked.slice(asked)) {
      if (!images.includes(i)) this.model.unclaimed.add(i);
    }
    for (const [at, image] of images.entries()) {
      // Until it is named, a page has the last user's public copies, and not its own user's.
      const isOwn = this.servers.images[image].personal && !this.servers.failures[image];
      if (!asksServer && !isOwn) continue;
      const judge = this.model.ask({ image, way: WAYS.img, name: 'markup' });
      judge({ size: shown[at][0] ? shown[at] : undefined, settledAt: Date.now() + 1 });
    }
  }

  /** The server signs a user in and out again, and no page says so. */
  async 'other cookie'({ user, image }) {
    const { model, servers } = this;
    const { host, policy } = servers.images[image];
    // The browser's own cache would give any other picture to the next user too.
    const isMarked = (host === 'own' ? /private, max-age=0|vary|no-store/ : /vary|no-store/).test(
      policy,
    );
    const isNamed = model.user !== null || model.options.includes('partition');
    if (!this.hasWorker || !isMarked || isNamed || this.parts.albums || this.parts.outbox) return;
    await this.release();
    const tab = await this.tab(0);
    if (!(await tab.run(() => !!navigator.serviceWorker.controller))) return;
    await tab.run(setCookie, user);
    await tab.run(show, 'frame', servers.urlOf(image));
    await tab.run(setCookie, null);
    // Only a copy could answer now.
    const status = servers.failures[image];
    this.fail({ status: 503, image });
    await this.show({ way: 'frame', image });
    this.fail({ status, image });
  }

  /** Another user signs in on the next page, and goes back to one that the browser has kept. */
  async back({ user, way, image }) {
    if (!this.hasWorker || !this.model.online || !this.isChromium) return;
    await this['close tab']();
    await this.show({ way, image, tab: 1 });
    const tab = await this.tab(1);
    await this.#signIn(user, async () => {
      await tab.run(setCookie, user);
      await tab.goto(`${this.site.origin.url}/?next`);
      await this.#start(tab);
    });
    if (!(await tab.back())) await this.#start(tab);
    // The pictures of a restored page are its own to replace, as after any sign-in.
    await this.call(tab, 'setPartition', user);
    await this.show({ way, image, tab: 1 });
    await this['close tab']();
  }

  /** An album that is downloading as the cookie changes cannot know before the page says so. */
  async #signIn(user, perform) {
    const { model, servers } = this;
    const [last, asked] = [model.user, servers.asked.length];
    await model.signIn(user, perform);
    for (const image of user === last ? [] : servers.asked.slice(asked)) {
      if (this.parts.albums?.wants(last, image)) model.unclaimed.add(image);
    }
  }

  // Removing

  async evict({ form, image, tab: index }) {
    const images = this.#named(form, image);
    this.change({ image });
    await this.call(await this.tab(index), 'evict', images);
    this.model.evicted(typeof images === 'string' ? USERS : [this.model.user], [image]);
  }

  async clear({ user, tab: index }) {
    const images = [...this.servers.images.keys()];
    for (const image of images) this.change({ image });
    await this.call(await this.tab(index), 'clear', { partition: user });
    this.model.evicted(user === undefined ? USERS : [user], images);
    this.parts.albums?.cleared(user === undefined ? USERS : [user]);
  }

  async 'clear unpinned'({ user, tab: index }) {
    if (!this.hasWorker) return;
    const images = [...this.servers.images.keys()].filter((image) => !this.everPinned?.has(image));
    for (const image of images) this.change({ image });
    await this.call(await this.tab(index), 'clear', { partition: user, pinned: false });
    this.model.evicted(user === undefined ? USERS : [user], images);
  }

  // The app's word

  async put({ pin, image, tab: index }) {
    if (!this.hasWorker) return;
    const { servers, model } = this;
    const tab = await this.tab(index);
    this.change({ image });
    const picture = { user: model.user, image, version: servers.versions[image] };
    const put = (url, bytes, pin) =>
      call('put', url, new Uint8Array(bytes), { pin: pin ?? undefined });
    const error = await tab.run(put, servers.urlOf(image), [...paint(picture)], pin);
    // On a full disk, or with the `partition` option offline.
    if (/quota|not-cached/.test(error?.code)) return;
    if (error) throw new BrokenPromise('calls succeed', `put: ${error.message}`);
    model.put(picture);
    this.#everPut.add(image);
    if (!pin) return;
    this.mayPin(image);
    model.pinned({ name: pin, image, original: true });
  }

  async invalidate({ form, image, tab: index }) {
    if (!this.hasWorker) return;
    const images = this.#named(form, image);
    this.change({ image });
    await this.call(await this.tab(index), 'invalidate', images);
    const users = typeof images === 'string' ? USERS : [this.model.user];
    this.model.invalidated(users, image, form === 'prefix' && this.everPinned?.has(image));
  }

  // Pins

  async pin({ name, original, image }) {
    if (!this.hasWorker) return;
    const tab = await this.tab(0);
    const url = this.servers.urlOf(image) + (original ? '' : '?oic-w=4');
    const { model } = this;
    const { upsets } = model;
    this.mayPin(image);
    // Only a page that the worker controls can look at an opaque copy for it.
    const canCheck =
      !this.servers.failures[image] || (await tab.run(() => !!navigator.serviceWorker.controller));
    const pinning = tab.call('prefetch', [url], { pin: name, store: { original } });
    const judge = ({ stored, unchecked }) => {
      if (stored.length === 0 || upsets !== model.upsets || !canCheck) return;
      model.pinned({ name, image, original, unchecked: !!unchecked });
    };
    await this.#judgeUnlessHeld(pinning.then((result) => () => judge(result)));
  }

  async unpin({ name, image }) {
    const isAll = image === undefined;
    await this.call(
      await this.tab(0),
      'unpin',
      name,
      isAll ? undefined : [this.servers.urlOf(image)],
    );
    this.model.upsets++;
    this.model.losePins(
      [this.model.user],
      (pin) => pin.name === name && (isAll || pin.image === image),
    );
  }

  // Servers

  change({ image }) {
    this.servers.versions[image]++;
    this.hasChanged = true;
  }

  fail({ status, image }) {
    this.servers.failures[image] = status;
    this.model.upsets++;
    this.hasFailed = true;
  }

  /** It takes longer than a silent host is waited for. */
  async 'slow answer'({ image }) {
    await this.release();
    this.change({ image });
    this.servers.delayMs = 3500;
    await this.show({ way: 'frame', image });
    this.servers.delayMs = 0;
  }

  offline() {
    return this.#setOnline(false);
  }

  online() {
    return this.#setOnline(true);
  }

  // The browser

  async register() {
    if (this.hasWorker || !this.model.online) return;
    await this.release();
    await this.#tabs[0].run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
    for (const tab of this.openTabs) {
      await tab.untilControlled();
      await tab.run(() => until(async () => (await disk()).limits.maxBytes > 0));
    }
    this.hasWorker = true;
  }

  async unregister() {
    if (!this.hasWorker || !this.model.online) return;
    await this['close tab']();
    await this['free disk']();
    await this.#tabs[0].run(async () =>
      (await navigator.serviceWorker.getRegistration()).unregister(),
    );
    this.hasWorker = false;
    this.model.upsets++;
    await this.#open(this.#tabs[0], []);
  }

  async navigate({ tab: index }) {
    if (!this.hasWorker && !this.model.online) return;
    await this.release();
    await this.#open(await this.tab(index), []);
  }

  async 'close tab'() {
    await this.release();
    await this.#tabs[1]?.page.close();
    this.#tabs[1] = undefined;
  }

  async 'hard reload'({ tab: index }) {
    if (!this.hasWorker || !this.model.online || !this.isChromium) return;
    await this.release();
    const tab = await this.tab(index);
    await this.#open(tab, [...this.servers.images.keys()]);
    const session = await tab.page.context().newCDPSession(tab.page);
    await Promise.all([
      tab.page.waitForEvent('load'),
      session.send('Page.reload', { ignoreCache: true }),
    ]);
    await this.#start(tab);
  }

  async 'stop worker'() {
    if (!this.hasWorker || !this.isChromium) return;
    this.model.upsets++;
    await this.#devtools('ServiceWorker.enable');
    await this.#devtools('ServiceWorker.stopAllWorkers');
  }

  /** Online, since the browser may not have saved the worker's registration yet. */
  async 'kill browser'() {
    if (!this.hasWorker || !this.model.online || !this.isChromium) return;
    await this.release();
    await this.site.kill();
    this.#tabs = [];
    this.#session = undefined;
    this.model.upsets++;
    // Cache Storage saves late, too.
    this.model.losePins(USERS, (pin) => pin.unchecked);
    await this.tab(0);
  }

  async 'fill disk'() {
    if (!this.hasWorker) return;
    const [tab] = this.#tabs;
    const { pinnedBytes } = await tab.disk();
    await tab.call('setLimits', { disk: { maxBytes: pinnedBytes + 50 } });
    await this.#setQuota(1);
    this.isDiskFull = true;
  }

  async 'free disk'() {
    if (!this.isDiskFull) return;
    await this.#setQuota(undefined);
    await this.#tabs[0].call('setLimits', { disk: { maxBytes: 1e8 } });
    this.isDiskFull = false;
  }

  /** As most workers do on `activate`, to all caches but their own. */
  async 'delete caches'() {
    await this.#tabs[0].run(() => caches.delete(DATABASE));
    this.model.upsets++;
    this.model.losePins(USERS, (pin) => pin.unchecked);
  }

  /** The last step: what is called stored shows offline, to each user, and the totals are true. */
  async audit() {
    if (!this.hasWorker) return;
    await this.release();
    await this['free disk']();
    await this.offline();
    const [tab] = this.#tabs;
    if (this.isChromium) await this.#devtools('Network.clearBrowserCache');
    if (!(await tab.run(() => !!navigator.serviceWorker.controller))) await this.#open(tab, []);

    for (const user of new Set([this.model.user, ...USERS])) {
      await this['sign in']({ user });
      for (const image of this.servers.images.keys()) {
        const url = this.servers.urlOf(image);
        const { stored, original, unchecked } = await tab.call('status', url);
        const { offline, reason } = await tab.call('explain', `${url}?oic-w=4`);
        const shown = await tab.run(show, 'frame', `${url}?oic-w=4`);
        // Only Chromium's HTTP cache is empty by now. Another's may show what is not stored.
        const isWrong = offline ? !shown.size : !!shown.size && this.isChromium;
        if (isWrong && !(reason === 'opaque' && this.hasFailed)) {
          throw new BrokenPromise('stored is true', `explain says ${reason} of image ${image}`);
        }
        this.model.ask({ image, way: WAYS['sized frame'], name: 'sized frame' })(shown);
        if (stored && !shown.size && !(unchecked && this.hasFailed)) {
          throw new BrokenPromise('stored is true', `status calls image ${image} stored`);
        }
        if (
          original &&
          !(unchecked && this.hasFailed) &&
          !(await tab.run(show, 'frame', url)).size
        ) {
          throw new BrokenPromise('stored is true', `status says that image ${image} is whole`);
        }
        if (this.model.pinsOf(image).length > 0) await this.show({ way: 'frame', image });
      }
      for (const part of Object.values(this.parts)) await part.auditOffline();
    }
    await this.#auditOnline();
    await tab.disk();
    const { claimed, counted, errors } = await tab.recount();
    if (!isDeepStrictEqual(claimed, counted) || Object.values(errors).some(Boolean)) {
      throw new BrokenPromise('stored is true', JSON.stringify({ claimed, counted, errors }));
    }
  }

  /** With the servers back, each user's lasting work gets done. */
  async #auditOnline() {
    const parts = Object.values(this.parts).filter((part) => part.auditOnline);
    if (parts.length === 0) return;
    this.servers.failures = [];
    await this.online();
    for (const user of new Set([this.model.user, ...USERS])) {
      await this['sign in']({ user });
      for (const part of parts) await part.auditOnline();
    }
  }

  #named(form, image) {
    const url = this.servers.urlOf(image);
    const prefix = url.replace('.png', '');
    return { url, sized: `${url}?oic-w=2`, list: [url], prefix: { prefix } }[form];
  }

  async #checkPinnedBytes(tab) {
    // Albums and the outbox pin in the background.
    if (!this.everPinned || this.#pending.length > 0 || this.parts.albums || this.parts.outbox)
      return;
    const before = this.#pinnedBytes;
    const { pinnedBytes } = await tab.disk();
    this.#pinnedBytes = pinnedBytes;
    // A new version's rendition is not exactly as long as the last one's.
    const allowance = this.hasChanged ? 1000 : 0;
    if (pinnedBytes > before + allowance) {
      throw new BrokenPromise(
        'stored is true',
        `a view took pins from ${before} to ${pinnedBytes}`,
      );
    }
  }

  async #judgeUnlessHeld(work, held) {
    const waits = [held, this.servers.isHolding && setTimeout(JOINED_MS)].filter(Boolean);
    const isWaiting =
      waits.length > 0 && (await Promise.race([work.then(() => 0), ...waits])) !== 0;
    if (isWaiting) this.#pending.push(work);
    else await this.#judge(work);
    work.catch(() => {});
  }

  async #judge(work) {
    const judge = await Promise.race([work, setTimeout(SETTLE_MS, undefined, { ref: false })]);
    if (!judge) throw new BrokenPromise('never worse', 'a picture never settled');
    judge();
  }

  /** A call that a full disk refuses has promised nothing, so it is made again with room. */
  async call(tab, ...call) {
    const result = await tab.call(...call);
    if (result?.code === 'quota' && this.isDiskFull) {
      await this['free disk']();
      return this.call(tab, ...call);
    }
    if (result?.code) throw new BrokenPromise('calls succeed', `${call[0]}: ${result.message}`);
    return result;
  }

  async tab(index = 0) {
    if (!this.#tabs[index] && (this.hasWorker || this.model.online)) {
      const tab = await this.site.blank();
      if (index === 0) await tab.run(setCookie, this.model.user);
      await this.#start(tab);
      if (this.hasWorker) await tab.untilControlled();
      this.#tabs[index] = tab;
    }
    return this.#tabs[index] ?? this.#tabs[0];
  }

  async #open(tab, images) {
    const query = images.map((image) => `image=${image}`).join('&');
    await tab.goto(this.site.origin.url + (images.length > 0 ? `/page?${query}` : '/'));
    await this.#start(tab);
  }

  /** As the manual has an app start. */
  async #start(tab) {
    const options = { retries: 0, ...(this.hasWorker && { serviceWorker: '/sw.js' }) };
    const result = await tab.run(
      (options, user) => {
        start(options);
        return call('setPartition', user);
      },
      options,
      this.model.user,
    );
    if (result?.code) await this.call(tab, 'setPartition', this.model.user);
    for (const part of Object.values(this.parts)) await part.start?.(tab);
  }

  async #setOnline(isOnline) {
    if (this.model.online === isOnline) return;
    this.model.online = isOnline;
    this.model.upsets++;
    await this.servers.setOnline(isOnline);
    await this.release();
  }

  async #devtools(method, parameters) {
    const { page } = this.#tabs[0];
    this.#session ??= await page.context().newCDPSession(page);
    await this.#session.send(method, parameters);
  }

  async #setQuota(quotaSize) {
    if (!this.isChromium) return;
    const parameters = { origin: this.site.origin.url, quotaSize };
    await this.#devtools('Storage.overrideQuotaForOrigin', parameters);
  }
}

function setCookie(user) {
  Reflect.set(document, 'cookie', `promises=${user}; path=/`);
}
