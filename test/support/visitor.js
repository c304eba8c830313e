import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { eventually } from './fixtures.js';
import { hasKeptPage, keptCopies } from './kept.js';

/** Longer than the worker waits for a silent network. */
const OPEN_MS = 12_000;
/** What a tab shows when the browser could not open a page. */
export const NOTHING = { title: 'nothing' };

/** Runs in the page. A page of the app says its `version`, and its scripts say that they `ran`. */
async function look() {
  if (!location.protocol.startsWith('http')) throw new Error('This is an error page.');
  const version = Number(document.querySelector('meta[name=version]')?.content) || undefined;
  for (let tries = 0; version && !window.ran && tries < 200; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return {
    url: location.pathname + location.search,
    title: document.title,
    version,
    ran: window.ran,
  };
}

/** Runs in the page. It does to a link what Turbo does. */
async function followLink(url) {
  const response = await fetch(url, { headers: { accept: 'text/html, application/xhtml+xml' } });
  const next = new DOMParser().parseFromString(await response.text(), 'text/html');
  history.pushState(null, '', response.url);
  document.title = next.title;
  return { url: location.pathname + location.search, title: document.title };
}

/** Runs in the page. Gives whether the newest worker has taken over. */
async function updateWorker() {
  const registration = await navigator.serviceWorker.ready;
  await registration.update().catch(() => {});
  const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
  while (registration.installing) await pause();
  // One that waits for the tabs to close is left to wait.
  for (let tries = 0; registration.waiting && tries < 100; tries++) await pause();
  // In Firefox, one that has unregistered itself never says that it is activated.
  const isRegistered = () => navigator.serviceWorker.getRegistration();
  while (registration.active?.state === 'activating' && (await isRegistered())) await pause();
  await pause();
  return !registration.waiting;
}

/** One tab on a `Host`, in any engine. */
export class Visitor {
  #page;

  constructor(browser, host) {
    this.browser = browser;
    this.host = host;
  }

  /** Gives what the tab then shows. */
  async open(path) {
    this.#page ??= await this.browser.newPage();
    const opening = this.#page.goto(this.host.url + path).then(() => this.run(look));
    const late = setTimeout(OPEN_MS, NOTHING, { ref: false });
    const shown = await Promise.race([opening.catch(() => NOTHING), late]);
    // An error page may reload itself.
    if (shown === NOTHING) await this.close();
    return shown;
  }

  /** Opens a page of the app, and waits until it is kept. */
  async visit(path) {
    const shown = await this.open(path);
    if (shown === NOTHING) throw new Error(`${path} did not open.`);
    await this.untilKept();
    return shown;
  }

  untilKept() {
    return eventually(() => this.run(hasKeptPage)).toBe(true);
  }

  /**
   * A browser looks for a new worker by itself, but in its own time. Call this between a deploy and a
   * second navigation: while a driver is attached, Chromium may never end one that meets a takeover,
   * whatever the workers do.
   */
  async update() {
    if ((await this.run(updateWorker)) || this.browser.engine !== 'chromium') return;
    // A request has woken the last worker as it was ending, and Chromium waits for the next navigation.
    await this.browser.stopWorkers(this.#page);
    await this.run(updateWorker);
  }

  /** Clicks a link, and waits until its page has loaded. Not in WebKit. */
  async click(href, options) {
    const loading = this.#page.waitForEvent('load', options);
    const link = (href) =>
      void setTimeout(() => Object.assign(document.createElement('a'), { href }).click());
    await this.run(link, href);
    await loading;
  }

  /** Gives what the tab then shows. Not in WebKit. */
  async arriveFromAnotherSite(path) {
    this.#page ??= await this.browser.newPage();
    await this.#page.goto(`${this.host.anotherSite}/login`);
    await this.click(this.host.url + path);
    return this.run(look);
  }

  /** Gives what a new frame shows, once a page of the app in it has been kept. */
  openFrame(src) {
    return this.run(async (src) => {
      const frame = document.createElement('iframe');
      await new Promise((onload) => document.body.append(Object.assign(frame, { onload, src })));
      const { location, document: inner, performance } = frame.contentWindow;
      const isDone = () => performance.getEntriesByName('offline-image-cache:kept').length > 0;
      while (frame.contentWindow.images && !isDone())
        await new Promise((resolve) => setTimeout(resolve, 20));
      return { url: location.pathname + location.search, title: inner.title };
    }, src);
  }

  /** Opens a stream in `a frame` or `a tab`. Gives a function that reads its picture's width. */
  async watch(src, where) {
    await this.run(
      (src, where) => {
        window.watched =
          where === 'a tab'
            ? open(src)
            : document.body.appendChild(Object.assign(document.createElement('iframe'), { src }))
                .contentWindow;
      },
      src,
      where,
    );
    return () => this.run(() => watched.document.images[0]?.naturalWidth);
  }

  /**
   * Runs `act` while this tab's password prompts are answered with these credentials. Chromium only.
   * Playwright's own way would intercept the requests of every tab and worker.
   */
  async answering(credentials, act) {
    const [username, password] = credentials.split(':');
    const authChallengeResponse = { response: 'ProvideCredentials', username, password };
    const session = await this.#page.context().newCDPSession(this.#page);
    // A request may have been cancelled meanwhile.
    const send = (command, args) => session.send(command, args).catch(() => {});
    session.on('Fetch.requestPaused', ({ requestId }) =>
      send('Fetch.continueRequest', { requestId }),
    );
    session.on('Fetch.authRequired', ({ requestId }) =>
      send('Fetch.continueWithAuth', { requestId, authChallengeResponse }),
    );
    await session.send('Fetch.enable', {
      handleAuthRequests: true,
      patterns: [{ resourceType: 'Document' }],
    });
    return act().finally(() => session.detach());
  }

  followLink(path) {
    return this.run(followLink, path);
  }

  route(path) {
    return this.run((url) => history.pushState(null, '', url), path);
  }

  /** Clicks a link, and gives the file's content. Chromium only. */
  async download(path) {
    const [download] = await Promise.all([
      this.#page.waitForEvent('download', { timeout: OPEN_MS }),
      this.run((href) => Object.assign(document.createElement('a'), { href }).click(), path),
    ]);
    return readFileSync(await download.path(), 'utf8');
  }

  /** The paths that have a copy, each once. */
  async kept() {
    const copies = (await this.run(keptCopies)).filter(({ kind }) => kind !== 'opaque');
    return [...new Set(copies.map(({ url }) => url.replace(this.host.url, '')))].sort();
  }

  /** Whether an `<img>` with this URL shows. */
  shows(src) {
    return this.run(
      (src) =>
        new Promise((resolve) => {
          const [onload, onerror] = [() => resolve(true), () => resolve(false)];
          document.body.append(Object.assign(new Image(), { onload, onerror, src }));
        }),
      src,
    );
  }

  /** As text, because the engines' drivers differ on what they can pass. */
  async run(code, ...args) {
    const call = `(${code})(...${JSON.stringify(args)})`;
    const result = await this.#page.evaluate(`(async () => JSON.stringify([await ${call}]))()`);
    return JSON.parse(result)[0] ?? undefined;
  }

  get page() {
    return this.#page;
  }

  async close() {
    const page = this.#page;
    this.#page = undefined;
    await page?.close();
  }
}
