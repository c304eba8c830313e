// Takes a scenario's steps on two sites at once: one with the library, and one with no worker.
import { isDeepStrictEqual } from 'node:util';
import { standardBuild } from '../support/builds.js';
import { download, Host, redirect } from '../support/host.js';
import { Visitor } from '../support/visitor.js';
import { Model } from './model.js';

const VERSIONS = 3;

export class Difference extends Error {
  /** `kind` is the same for all differences that are likely to have one cause. */
  constructor(kind, details) {
    super(`${kind}: ${JSON.stringify(details)}`);
    this.kind = kind;
  }
}

/** Gives how many steps were judged online and offline, or throws the first difference. */
export async function play(browser, scenario) {
  const player = new Player(browser, scenario);
  let step = 0;
  try {
    await player.start();
    for (const [name, argument] of scenario.steps) {
      await player[name](argument);
      step++;
    }
    return player.judged;
  } catch (error) {
    throw Object.assign(error, { step });
  } finally {
    await player.stop();
  }
}

class Player {
  judged = { online: 0, offline: 0 };
  #version = 0;
  #sides = [];
  #openedInSilence = [];
  /** The titles of the pages that have been opened, and not only fetched, since the last `clear`. */
  #loaded = new Set();
  /** The URL that the tabs' document came from, while both have a page of the app from the server. */
  #document;

  constructor(browser, scenario) {
    Object.assign(this, { browser, scenario, model: new Model(scenario) });
  }

  async start() {
    for (const setUp of [this.scenario.setUp, 'none']) {
      const host = await Host.create();
      this.#sides.push({ setUp, host, tab: new Visitor(this.browser, host) });
      this.#addRoutes(host);
    }
    await this.deploy();
  }

  async stop() {
    for (const { host, tab, left } of this.#sides) {
      await Promise.all([tab.close(), left?.close()]);
      await host.stop();
    }
  }

  async open(url) {
    if (!this.#isOnline) return this.#openOffline(url);
    const isFirst = !this.model.hasWorker;
    const what = isFirst ? 'a first visit' : this.#hasExpired ? 'an expired session' : 'a page';
    const shown = await this.#compare(what, ({ tab }) => tab.open(url));
    this.model.saw(url, shown);
    this.#loaded.add(shown.title);
    this.#document = shown.version && shown.url;
  }

  async followLink(url) {
    if (!this.#hasApp) return;
    this.model.saw(url, await this.#compare('a fetched page', ({ tab }) => tab.followLink(url)));
    // The document is no longer as its server gave it, so no router's URL can stand for it.
    await this.open('/');
  }

  async route(url) {
    if (!this.#hasApp) return;
    await this.#compare('a route', ({ tab }) => tab.route(url));
    this.model.routed(url, this.#document);
  }

  async download() {
    if (!this.#hasApp || this.browser.engine !== 'chromium') return;
    await this.#compare('a download', ({ tab }) => tab.download('/export'));
    const isStored = async () => {
      for (const name of await caches.keys()) {
        const keys = await (await caches.open(name)).keys();
        if (keys.some(({ url }) => url.includes('export'))) return true;
      }
      return false;
    };
    if (await this.#ours.tab.run(isStored)) throw new Difference('a download is stored', {});
  }

  async leaveTabOpen() {
    if (!this.#hasApp) return;
    for (const side of this.#sides) {
      await side.left?.close();
      [side.left, side.tab] = [side.tab, new Visitor(this.browser, side.host)];
    }
    this.#document = undefined;
  }

  async importLate() {
    if (!this.#isOnline || !this.#ours.left) return;
    const load = () => lazy().catch(() => 'failed');
    await this.#compare('a tab left open', ({ left }) => left.run(load));
  }

  async deploy() {
    this.#version = (this.#version % VERSIONS) + 1;
    for (const { setUp, host } of this.#sides) {
      host.deploy(await standardBuild(setUp, this.#version));
    }
  }

  async signIn(user) {
    if (!this.#hasApp) return;
    await this.#ours.tab.run((user) => images.setPartition(user), user);
    this.model.user = user;
  }

  async clear() {
    if (!this.#hasApp) return;
    await this.#ours.tab.run(() => images.clear());
    this.model.cleared();
    this.#loaded.clear();
  }

  session(state) {
    for (const { host } of this.#sides) host.hasSessionExpired = state === 'expired';
  }

  async network(state) {
    const { tab } = this.#ours;
    this.#ours.host.setNetwork(504);
    // Requests for one URL wait in line at the HTTP cache, so some from a silence are still to come.
    const joinLine = (url) =>
      fetch(url, { redirect: 'manual' }).then(
        () => {},
        () => {},
      );
    for (const url of tab.page ? this.#openedInSilence.splice(0) : []) await tab.run(joinLine, url);
    for (const { host } of this.#sides) host.setNetwork(state);
    this.#document = undefined;
  }

  get #ours() {
    return this.#sides[0];
  }

  get #isOnline() {
    return this.#ours.host.network === 'up';
  }

  get #hasExpired() {
    return this.#ours.host.hasSessionExpired;
  }

  get #hasApp() {
    return !!this.#document && !this.#hasExpired;
  }

  #addRoutes(host) {
    let exports = 0;
    host.routes.set('/export', () => download(`export ${++exports}`));
    for (const path of ['/widget.js', '/widget.mjs']) {
      host.routes.set(path, {
        headers: { 'content-type': 'text/javascript' },
        body: 'self.widget = true;',
      });
    }
    for (const [path, { to, headers, script }] of Object.entries(this.scenario.site)) {
      const type = script?.includes('.mjs') ? 'module' : 'text/javascript';
      const body = script ? `<script type="${type}" src="${script}"></script>` : '';
      const render = ({ query }) =>
        host.page(`${path}?${query} for ${this.model.user}`, { headers, body });
      host.routes.set(path, to ? redirect(to) : render);
    }
  }

  /** Online, the browser must show the same, and the server must see the same. */
  async #compare(what, act) {
    for (const { host } of this.#sides) host.log.length = 0;
    const [ours, control] = await Promise.all(this.#sides.map(act));
    if (!isDeepStrictEqual(ours, control)) {
      throw new Difference(`online, ${what} shows otherwise`, { ours, control });
    }
    await this.#settle();
    const [seen, usual] = this.#sides.map(({ host }) => this.#requestsIn(host.log));
    if (!isDeepStrictEqual(seen, usual)) {
      throw new Difference(`online, ${what} makes other requests`, { seen, usual });
    }
    this.judged.online++;
    return control;
  }

  /** Leaves out the library's own files, and under Vite the build's, whose chunks differ too. */
  #requestsIn(log) {
    const isVite = this.scenario.setUp === 'vite';
    const isOwn = ({ path, headers }) =>
      /^\/(sw\.js|offline-image-cache|favicon)/.test(path) ||
      (isVite && path.startsWith('/assets/')) ||
      (isVite && path.endsWith('.html') && headers.referer?.endsWith('/sw.js'));
    // The proxy sends the worker's own requests to the login page too.
    const isOwnLogin = ({ path, headers }) =>
      path === '/login' && !headers.accept?.includes('html');
    return log
      .filter((entry) => !isOwn(entry) && !isOwnLogin(entry))
      .map(({ method, url }) => `${method} ${url.replace(/-[\w-]{8}\./, '.')}`)
      .sort();
  }

  async #settle() {
    const { tab } = this.#ours;
    if (!tab.page || !(await tab.run(() => !!window.images))) return;
    await tab.update();
    await tab.untilKept();
  }

  async #openOffline(url) {
    const { tab, host } = this.#ours;
    const expected = this.model.expected(url);
    // With no copy, the browser would wait for minutes.
    if (host.network === 'silent' && !expected) return;
    if (host.network === 'silent') this.#openedInSilence.push(url);
    const { version, ran, ...shown } = await tab.open(url);
    const details = { asked: url, shown, expected };
    if (!this.model.mayShow(shown.title)) {
      throw new Difference("offline, a private page or another user's shows", details);
    }
    this.judged.offline++;
    if (!expected) return;

    const network =
      host.network === 'down'
        ? 'offline'
        : host.network === 'silent'
          ? 'on a silent network'
          : 'behind a failing proxy';
    const what =
      expected.url !== url ? 'a redirect' : url.startsWith('/routed') ? 'a route' : 'a page';
    if (!isDeepStrictEqual(shown, expected)) {
      throw new Difference(`${network}, ${what} does not open as itself`, details);
    }
    const lacksWidget = () => !!document.querySelector('[src^="/widget"]') && !self.widget;
    // A page that was only fetched has never loaded its own script.
    const isWhole = !this.#loaded.has(expected.title) || !(await tab.run(lacksWidget));
    if (ran !== version || !isWhole) {
      throw new Difference(`${network}, a page lacks its scripts`, { ...details, version, ran });
    }
  }
}
