import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium, expect, firefox } from '@playwright/test';
import { findChromium, findFirefox, QUIET_CHROMIUM } from './executables.js';
import { launchWebKit } from './webkit.js';

const viewport = { width: 1000, height: 700 };

const engines = {
  chromium: {
    httpCache: 'Default/Cache',
    launch: async (profile) =>
      chromium.launchPersistentContext(profile, {
        executablePath: await findChromium(),
        args: QUIET_CHROMIUM,
        viewport,
      }),
  },
  firefox: {
    httpCache: 'cache2',
    launch: (profile) =>
      firefox.launchPersistentContext(profile, {
        channel: 'moz-firefox',
        executablePath: findFirefox(),
        firefoxUserPrefs: JSON.parse(readFileSync(new URL('firefox-prefs.json', import.meta.url))),
        viewport,
      }),
  },
  webkit: { httpCache: 'cache/webkitgtk-4.1/MiniBrowser/WebKitCache', launch: launchWebKit },
};

/** A browser whose profile outlives its process. */
export class Browser {
  #profile = mkdtempSync(join(tmpdir(), 'image-cache-profile-'));
  #context;

  constructor(engine) {
    this.engine = engine;
  }

  async newPage() {
    this.#context ??= engines[this.engine].launch(this.#profile);
    return (await this.#context).newPage();
  }

  /** Ends the process and empties the HTTP cache. The next page starts it again. */
  async quit({ keepHttpCache = false } = {}) {
    await (await this.#context)?.close();
    this.#context = undefined;
    if (!keepHttpCache) this.#remove(engines[this.engine].httpCache);
  }

  async kill() {
    const killAll = () => spawnSync('pkill', ['-KILL', '-f', `user-data-dir=${this.#profile}`]);
    expect(killAll().status).toBe(0);
    // One that is still dying holds the profile's lock, and the next browser would quit at once.
    await expect.poll(() => killAll().status).toBe(1);
    await (await this.#context).close().catch(() => {});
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
