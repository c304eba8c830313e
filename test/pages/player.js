// Takes a scenario's steps on two sites at once: one with the library, and one with no worker.
import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { standardBuild } from '../support/builds.js';
import { eventually } from '../support/fixtures.js';
import { camera, download, Host, redirect, withPassword } from '../support/host.js';
import { Visitor } from '../support/visitor.js';
import { HEADERS, isEveryones } from './draw.js';
import { Model } from './model.js';

const VERSIONS = 3;
/** Longer than it takes to find a host silent. */
const SLOW_MS = 4000;
const STEP_MS = 90_000;

/** Runs in the page. */
const lazyVersion = () => lazy().catch(() => 'failed');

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
      const late = setTimeout(STEP_MS, 'late', { ref: false });
      if ((await Promise.race([player[name](argument), late])) === 'late') {
        throw new Difference(`${name} never ends`, { argument, asked: player.lastRequests() });
      }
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
  #realms = 0;
  #sides = [];
  #openedInSilence = [];
  /** The titles of the pages that have been opened, and not only fetched. */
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

  lastRequests() {
    return this.#sides.map(({ host }) => host.log.slice(-8).map(({ url }) => url));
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
    const shown = await this.#compare(what, ({ tab }) => tab.open(url), { isTaken: () => true });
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
    if ((await this.#ours.tab.kept()).includes('/export'))
      throw new Difference('a download is stored', {});
  }

  async frame(url) {
    if (!this.#hasApp) return;
    // Only a file of the site is, which may be where a redirect leads.
    const isTaken = (path) => !this.scenario.site[path] && path !== '/albums/7';
    const shown = await this.#compare('a frame', ({ tab }) => tab.openFrame(url), { isTaken });
    this.model.saw(url, shown, { sure: false });
    await this.open('/');
  }

  async arriveFromAnotherSite(url) {
    if (!this.#hasApp) return;
    const shown = await this.#compare('a link from another site', ({ tab }) =>
      tab.arriveFromAnotherSite(url),
    );
    this.model.saw(url, shown, { sure: false });
    await this.open('/');
  }

  async slowAnswer() {
    if (!this.#hasApp) return;
    for (const ms of [0, SLOW_MS]) {
      for (const { host } of this.#sides)
        host.routes.set('/slow', () => setTimeout(ms, host.page(`after ${ms} ms`)));
      await this.#compare('a slow answer', ({ tab }) => tab.open('/slow'), { isTaken: () => true });
    }
    await this.open('/');
  }

  /** Firefox's driver cannot answer a prompt that has come by a worker, so there the URL has it. */
  async password() {
    if (!this.#hasApp) return;
    const path = `/admin/${++this.#realms}/`;
    const reply = {
      headers: { 'content-type': 'text/html' },
      body: '<link rel="icon" href="data:,"><title>admin</title>',
    };
    const credentials = `ann:${this.#realms}`;
    const enter = async ({ host, tab }) => {
      host.routes.set(path, withPassword(credentials, reply));
      const goTo = (origin) => tab.page.goto(origin + path);
      if (this.browser.engine === 'chromium')
        await tab.answering(credentials, () => goTo(host.url));
      else await goTo(host.url.replace('//', `//${credentials}@`));
      return tab.page.title();
    };
    // A refusal has no effect, however often it is asked for.
    const counts = ({ headers }) => headers.authorization === `Basic ${btoa(credentials)}`;
    await this.#compare('a password', enter, { counts });
    await this.open('/');
  }

  async stream() {
    if (!this.#hasApp) return;
    const watch = async ({ tab }) => {
      const width = await tab.watch('/camera', 'a frame');
      const playing = eventually(width).toBe(8);
      const shown = await playing.then(
        () => 'plays',
        () => 'is blank',
      );
      // In Firefox each picture is a new document, and the driver is told of every one.
      await tab.run(() => watched.frameElement.remove());
      return shown;
    };
    // It is handed back, and so asked for again.
    await this.#compare('a stream', watch, { counts: ({ path }) => path !== '/camera' });
    await this.open('/');
  }

  /** The signal fails after a new version has opened, and before its lazy module has come. */
  async cutDeploy(url) {
    if (!this.#hasApp) return;
    const { tab, host } = this.#ours;
    await this.open('/');
    await this.#compare('a lazy module', ({ tab }) => tab.run(lazyVersion));
    const last = this.#version;
    await this.deploy();
    const { files } = await standardBuild(this.scenario.setUp, this.#version);
    const lazy = [...files.keys()].find((path) => path.includes('lazy'));
    host.routes.set(lazy, { status: 503 });
    for (const each of new Set([url, '/'])) {
      await tab.open(each);
      await this.#settle();
    }
    host.setNetwork('down');
    await tab.run(lazyVersion);
    for (const each of this.scenario.setUp === 'vite' ? ['/', url] : ['/']) {
      const { version, ran } = await tab.open(each);
      const parts = [version, ran, await tab.run(lazyVersion)];
      // An earlier deploy of the same version may have left it whole.
      const isWhole = [last, this.#version].some((each) => parts.every((part) => part === each));
      if (!isWhole && (each === '/' || new Set(parts).size > 1))
        throw new Difference('offline, half an app runs', { each, parts, last });
      this.judged.offline++;
    }
    host.routes.delete(lazy);
    host.setNetwork('up');
    await this.open(url);
    await this.open('/');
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
    for (const { host } of this.#sides) host.log.length = 0;
    const [ours, control] = await Promise.all(this.#sides.map(({ left }) => left.run(lazyVersion)));
    const version = await this.#ours.left.run(() => window.ran);
    // Under Vite it is better than with no worker: the server has dropped the file.
    const expected = this.scenario.setUp === 'vite' ? version : control;
    if (ours !== expected) {
      const { left, host } = this.#ours;
      const kept = (await left.kept()).filter((path) => path.includes('lazy'));
      const worker = await left.run(async () => ({
        controller: navigator.serviceWorker.controller?.state,
        waiting: !!(await navigator.serviceWorker.ready).waiting,
      }));
      const asked = host.log.map(({ url, headers }) => `${url} ${headers['sec-fetch-dest']}`);
      throw new Difference('online, a tab left open loads otherwise', {
        ours,
        expected,
        kept,
        worker,
        asked,
      });
    }
    await this.#ours.left.untilKept();
    this.judged.online++;
  }

  async deploy() {
    this.#version = (this.#version % VERSIONS) + 1;
    this.model.deploys++;
    for (const { setUp, host } of this.#sides) {
      host.deploy(await standardBuild(setUp, this.#version));
    }
  }

  async signIn(user) {
    if (!this.#hasApp) return;
    await this.#ours.tab.run((user) => images.setPartition(user), user);
    this.model.signedIn(user);
  }

  async clear() {
    if (!this.#hasApp) return;
    await this.#ours.tab.run(() => images.clear());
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
    host.routes.set('/camera', camera);
    for (const path of ['/widget.js', '/widget.mjs']) {
      host.routes.set(path, {
        headers: { 'content-type': 'text/javascript' },
        body: 'self.widget = true;',
      });
    }
    for (const [path, { to, says, script }] of Object.entries(this.scenario.site)) {
      const type = script?.includes('.mjs') ? 'module' : 'text/javascript';
      const body = script ? `<script type="${type}" src="${script}"></script>` : '';
      const render = ({ query }) => {
        const title = `${path}?${query}${isEveryones(says) ? '' : ` for ${this.model.user}`}`;
        return host.page(title, { headers: HEADERS[says], body });
      };
      host.routes.set(path, to ? redirect(to) : render);
    }
  }

  /**
   * Online, the browser must show the same, and the server must see the same, of the requests that
   * `counts`. `isTaken` says whether the worker takes a navigation to a path.
   */
  async #compare(what, act, { isTaken = () => false, counts = () => true } = {}) {
    for (const { host } of this.#sides) host.log.length = 0;
    const [ours, control] = await Promise.all(this.#sides.map(act));
    if (!isDeepStrictEqual(ours, control)) {
      throw new Difference(`online, ${what} shows otherwise`, { ours, control });
    }
    await this.#settle();
    const [seen, usual] = this.#sides.map(({ host }) =>
      this.#requestsIn(host.log.filter(counts), isTaken),
    );
    if (!isDeepStrictEqual(seen, usual)) {
      throw new Difference(`online, ${what} makes other requests`, { seen, usual });
    }
    this.judged.online++;
    return control;
  }

  /** Leaves out the library's own files, and under Vite the build's, whose chunks differ too. */
  #requestsIn(log, isTaken) {
    const isVite = this.scenario.setUp === 'vite';
    const isOwn = ({ path, headers }) =>
      /^\/(sw\.js|offline-image-cache|favicon)/.test(path) ||
      (isVite && path.startsWith('/assets/')) ||
      (isVite && path.endsWith('.html') && headers.referer?.endsWith('/sw.js'));
    // The proxy sends the worker's own requests to the login page too.
    const isOwnLogin = ({ path, headers }) =>
      path === '/login' && !headers.accept?.includes('html');
    const secFetch = ({ path, headers }) => {
      const isNavigation = 'upgrade-insecure-requests' in headers;
      // Firefox has no way for a worker to send a navigation with its own.
      if (isNavigation && isTaken(path) && this.browser.engine === 'firefox') return '';
      // Nor has any browser for a file's `Sec-Fetch-Dest`.
      const names = isNavigation ? ['dest', 'mode', 'site', 'user'] : ['mode', 'site'];
      return names.map((name) => headers[`sec-fetch-${name}`]).join();
    };
    return log
      .filter((entry) => !isOwn(entry) && !isOwnLogin(entry))
      .map((entry) => `${entry.method} ${entry.url.replace(/-[\w-]{8}\./, '.')} ${secFetch(entry)}`)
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
    if (!this.model.mayLead(url, shown.url))
      throw new Difference('offline, a redirect that acts is repeated', details);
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
    const hasRoutes = this.scenario.setUp !== 'vite' || (await tab.run(lazyVersion)) === version;
    if (ran !== version || !isWhole || !hasRoutes) {
      throw new Difference(`${network}, a page lacks its scripts`, { ...details, version, ran });
    }
  }
}
