import { readFileSync } from 'node:fs';
import { Origin } from './origin.js';
import { HOST_PAGE } from './webkit.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

export const html = (body, headers) => ({
  body,
  headers: { 'content-type': 'text/html', ...headers },
});
export const script = (body) => ({ body, headers: { 'content-type': 'text/javascript' } });
const pageOf = (appPath) =>
  `<!doctype html><link rel="icon" href="data:,"><body><script type="module" src="${appPath}page.js"></script>`;
export const PAGE = pageOf('/');

/** A page of the test site. Any other method calls the global of that name in `site/page.js`. */
function tabFor(page, onUse) {
  let evaluate = (code) => page.evaluate(code);
  // As text, because the engines' drivers differ on `undefined` and on what else they can pass.
  const run = async (code, ...args) => {
    const call = `(${code})(...${JSON.stringify(args)})`;
    const result = await evaluate(
      `(async () => JSON.stringify([await ${call}].filter((v) => v !== undefined)))()`,
    );
    return JSON.parse(result)[0];
  };
  const callGlobal =
    (name) =>
    (...args) =>
      run(name, ...args.filter((arg) => arg !== undefined));
  const get = (own, name) => (name in own || name === 'then' ? own[name] : callGlobal(name));
  const own = {
    run,
    goto: (url) => page.goto(url),
    /** Chromium only. Gives whether the page came out of the back/forward cache. */
    async back() {
      onUse();
      // Playwright loses a page that is restored.
      const session = await page.context().newCDPSession(page);
      evaluate = async (expression) => {
        const reply = await session.send('Runtime.evaluate', { expression, awaitPromise: true });
        if (reply.exceptionDetails) throw new Error(reply.exceptionDetails.exception.description);
        return reply.result.value;
      };
      await session.send('Page.enable');
      const navigated = new Promise((resolve) => session.once('Page.frameNavigated', resolve));
      await evaluate('history.back()');
      const isRestored = (await navigated).type === 'BackForwardCacheRestore';
      await run(async () => {
        while (!window.until) await new Promise((resolve) => setTimeout(resolve, 10));
      });
      return isRestored;
    },
    get page() {
      onUse();
      return page;
    },
  };
  return new Proxy(own, { get });
}

/** An app that uses the built library, on an origin of its own. */
export class Site {
  #tabs = [];
  #origins = [];
  #problems = [];
  #session;
  /** Where the app is served, which is also its worker's scope. */
  path = '/';

  static async create(browser) {
    const site = Object.assign(new Site(), { browser });
    site.origin = await site.addOrigin();
    site.#serveApp();
    return site;
  }

  /**
   * Serves another app on this origin, under a path such as `/a/`. The apps share the browser, so a
   * restart of one closes the tabs of all.
   */
  appAt(path) {
    const app = Object.assign(new Site(), { browser: this.browser, origin: this.origin, path });
    app.#tabs = this.#tabs;
    app.#origins = this.#origins;
    app.#problems = this.#problems;
    app.#serveApp();
    return app;
  }

  #serveApp() {
    // The route of a folder also takes the files in it that have none.
    this.#serve('', ({ path }) => (path === this.path ? html(pageOf(path)) : { status: 404 }));
    this.#serve('empty', html('<!doctype html><link rel="icon" href="data:,"><body>'));
    this.#serve('host', html(HOST_PAGE));
    this.#serve('page.js', script(read('site/page.js')));
    this.#serve('storage.js', script(read('site/storage.js')));
    this.#serve('lib/sync.js', script(read('../../dist/standalone/sync.js')));
    this.#serve('lib/element.css', Buffer.from(read('../../dist/standalone/element.css')), {
      'content-type': 'text/css',
    });
    this.library();
    this.worker({});
  }

  #serve(file, reply, headers) {
    this.origin.serve(this.path + file, reply, headers);
  }

  async addOrigin() {
    const origin = await Origin.create();
    this.#origins.push(origin);
    return origin;
  }

  /** Serves the library's code. A side that is left out is the current build. */
  library({
    worker = read('../../dist/standalone/sw.js'),
    client = read('../../dist/standalone/client.js'),
  } = {}) {
    this.#serve('lib/sw.js', script(worker));
    this.#serve('lib/client.js', script(client));
  }

  /** The worker's options, or the source of them where they hold functions. */
  worker(options) {
    const source = typeof options === 'string' ? options : JSON.stringify(options);
    this.workerScript(`offlineImageCache.registerImageCache(${source});`);
  }

  workerScript(source) {
    this.#serve('sw.js', script(`${read('site/worker.js')}\n${source}`));
  }

  /** A tab with no client yet. */
  async blank(path = this.path) {
    const page = await this.browser.newPage(this.path);
    // A test that has had the page itself may have changed its settings.
    const opened = { page, isUntouched: true };
    opened.tab = tabFor(page, () => Object.assign(opened, { isUntouched: false }));
    this.#tabs.push(opened);
    await page.goto(this.origin.url + path);
    return opened.tab;
  }

  /** A tab that the worker controls. */
  async open(options = {}, path = this.path) {
    const tab = await this.blank(path);
    await tab.start({ serviceWorker: `${this.path}sw.js`, retries: 0, ...options });
    await tab.untilControlled();
    await tab.run(() => client.ready);
    return tab;
  }

  /** Chromium only. */
  async openWithQuota(quotaSize, options = { serviceWorker: `${this.path}sw.js` }) {
    const tab = await this.blank();
    await this.devtools(tab, 'Storage.overrideQuotaForOrigin', {
      origin: this.origin.url,
      quotaSize,
    });
    await tab.start(options);
    return tab;
  }

  /** A running Chromium goes by the room that it knew of at its first write. */
  async restartWithNoQuota() {
    await this.#closeTabs();
    await this.browser.quit();
    return this.openWithQuota(1, { retries: 0 });
  }

  async restart(options, { keepHttpCache = false } = {}) {
    await this.#closeTabs();
    await this.browser.quit({ keepHttpCache });
    return this.open(options);
  }

  /** The origins refuse connections, and the browser has nothing in its HTTP cache or its memory. */
  async offline(options, { restart = false } = {}) {
    await this.#closeTabs();
    await Promise.all(this.#origins.map((origin) => origin.stop()));
    await (restart ? this.browser.quit() : this.browser.forget());
    return this.open(options);
  }

  /** Deploys the current build as a new worker, and waits until that has taken over. */
  async upgrade(tab, options = {}) {
    this.library();
    this.workerScript(`offlineImageCache.registerImageCache(${JSON.stringify(options)}); // New.`);
    await tab.run(async () => {
      const { serviceWorker } = navigator;
      const changed = new Promise((done) =>
        serviceWorker.addEventListener('controllerchange', done),
      );
      await Promise.all([(await serviceWorker.ready).update(), changed]);
    });
  }

  async kill() {
    this.#tabs.length = 0;
    await this.browser.kill();
  }

  /** Sends a DevTools command, for the faults that only Chromium can cause. */
  async devtools(tab, method, parameters) {
    this.#session ??= await tab.page.context().newCDPSession(tab.page);
    return this.#session.send(method, parameters);
  }

  stopWorker(tab) {
    return this.browser.stopWorkers(tab.page);
  }

  /** Gives the errors that nothing handled, in any page or the worker. */
  async close() {
    await this.#closeTabs((page) => this.browser.recycle(page));
    await Promise.all(this.#origins.map((origin) => origin.stop()));
    return this.#problems;
  }

  async #closeTabs(recycle) {
    this.#session = undefined;
    for (const { tab, page, isUntouched } of this.#tabs.splice(0)) {
      if (page.isClosed()) continue;
      // `stats` answers after every write that was under way.
      this.#problems.push(
        ...(await tab.run(async () => {
          await window.client?.stats().catch(() => {});
          return window.problems?.() ?? [];
        })),
      );
      await (recycle && isUntouched ? recycle(page) : page.close());
    }
  }
}
