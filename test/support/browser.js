import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium, expect, firefox } from '@playwright/test';
import { findChromium, findChromiumForTests, findFirefox, QUIET_CHROMIUM } from './executables.js';
import { launchWebKit } from './webkit.js';

const viewport = { width: 1000, height: 700 };

const MAX_SPARES = 3;

const QUIET_FIREFOX = JSON.parse(readFileSync(new URL('firefox-prefs.json', import.meta.url)));

const engines = {
  chromium: {
    httpCache: 'Default/Cache',
    launch: async (profile, _prefs, hasBackForwardCache) =>
      chromium.launchPersistentContext(profile, {
        // The headless shell has none.
        executablePath: await (hasBackForwardCache ? findChromium() : findChromiumForTests()),
        args: QUIET_CHROMIUM,
        ignoreDefaultArgs: hasBackForwardCache ? ['--disable-back-forward-cache'] : [],
        viewport,
      }),
  },
  firefox: {
    httpCache: 'cache2',
    launch: (profile, prefs) =>
      firefox.launchPersistentContext(profile, {
        channel: 'moz-firefox',
        executablePath: findFirefox(),
        firefoxUserPrefs: { ...QUIET_FIREFOX, ...prefs },
        viewport,
      }),
  },
  webkit: { httpCache: 'cache/webkitgtk-4.1/MiniBrowser/WebKitCache', launch: launchWebKit },
};

/** Gives whether the process was there. */
function signal(id, name) {
  try {
    return process.kill(id, name);
  } catch {
    return false;
  }
}

const STOP_WORKERS = ['ServiceWorker.enable', 'ServiceWorker.stopAllWorkers'];

async function send(page, ...commands) {
  const session = await page.context().newCDPSession(page);
  for (const command of commands) await session.send(command);
  await session.detach();
}

/** A browser whose profile outlives its process. */
export class Browser {
  #profile = mkdtempSync(join(tmpdir(), 'image-cache-profile-'));
  #context;
  /** Playwright turns it off. Set this before the first page is opened. */
  hasBackForwardCache = false;
  /** Opening a page takes longer than most tests, so those that are done with serve the next. */
  #spares = [];

  /** `prefs` are for Firefox. */
  constructor(engine, prefs = {}) {
    this.engine = engine;
    this.prefs = prefs;
  }

  /** `appPath` is for WebKit, whose tabs are frames of a page that the app must show offline. */
  async newPage(appPath = '/') {
    const { launch } = engines[this.engine];
    this.#context ??= launch(this.#profile, this.prefs, this.hasBackForwardCache).then(
      (context) => {
        // The blank page that it starts with.
        this.#spares = context.pages?.() ?? [];
        return context;
      },
    );
    const context = await this.#context;
    return (
      this.#spares.pop() ??
      (this.engine === 'webkit' ? context.newPage(appPath) : context.newPage())
    );
  }

  /** Takes back a page whose settings no test has changed. */
  async recycle(page) {
    if (this.#spares.length === MAX_SPARES || this.engine === 'webkit') await page.close();
    else this.#spares.push(page);
  }

  /** Ends the process and empties the HTTP cache. The next page starts it again. */
  async quit({ keepHttpCache = false } = {}) {
    await (await this.#context)?.close();
    this.#context = undefined;
    this.#spares = [];
    if (!keepHttpCache) this.#remove(engines[this.engine].httpCache);
  }

  /**
   * Stops the service workers and empties the HTTP cache, once a site's pages have closed. Only
   * Chromium can do that without a restart, which takes as long as several tests.
   */
  async forget() {
    if (this.engine !== 'chromium') return this.quit();
    const page = await this.newPage();
    await page.goto('about:blank');
    await send(page, ...STOP_WORKERS, 'Network.clearBrowserCache');
    this.#spares.push(page);
  }

  /** Chromium only. */
  stopWorkers(page) {
    return send(page, ...STOP_WORKERS);
  }

  /** WebKit writes its HTTP cache late, and not as it is ended. */
  async untilInHttpCache(url) {
    if (this.engine !== 'webkit') return;
    const folder = join(this.#profile, engines.webkit.httpCache);
    const holdsIt = (name) => {
      try {
        return readFileSync(join(folder, name)).includes(url);
      } catch {
        return false; // It is a folder, or has just gone.
      }
    };
    await expect.poll(() => readdirSync(folder, { recursive: true }).some(holdsIt)).toBe(true);
  }

  /** Chromium only. Its processes get no chance to finish what they are writing. */
  async kill() {
    const context = await this.#context;
    const session = await context.browser().newBrowserCDPSession();
    const { processInfo } = await session.send('SystemInfo.getProcessInfo');
    const ids = processInfo.map(({ id }) => id);
    for (const id of ids) signal(id, 'SIGKILL');
    // One that is still dying holds the profile's lock, and the next browser would quit at once.
    const main = processInfo.find(({ type }) => type === 'browser');
    await expect.poll(() => signal(main.id, 0)).toBe(false);
    await context.close().catch(() => {});
    this.#context = undefined;
    await this.quit();
  }

  /** Where Chromium keeps an origin's large IndexedDB values. */
  blobFolder({ port }) {
    return join(this.#profile, `Default/IndexedDB/http_127.0.0.1_${port}.indexeddb.blob`);
  }

  async dispose() {
    await this.quit();
    this.#remove('.');
  }

  #remove(folder) {
    rmSync(join(this.#profile, folder), { recursive: true, force: true, maxRetries: 10 });
  }
}
