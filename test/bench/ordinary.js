// Whole pages, set up by `init`, from a server that is 60 ms away.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Origin } from '../support/origin.js';
import { html } from '../support/site.js';
import { workerOf } from './contenders.js';
import { engines } from './engines.js';
import { farServer, TRUST } from './far-server.js';
import { thumbnails } from './pictures.js';
import { quiet } from './processes.js';

const init = (folder, ...flags) => {
  execFileSync(process.execPath, ['dist/setup/cli.js', 'init', folder, ...flags]);
  return '<script type="module" src="/offline-image-cache/page.js"></script>';
};

/** Each writes its files into a folder, and gives the markup that starts it. */
const SET_UPS = {
  ours: (folder) => init(folder),
  pages: (folder) => init(folder, '--pages'),
  async workbox(folder) {
    writeFileSync(join(folder, 'sw.js'), await workerOf('workbox'));
    return `<script>onload = () => navigator.serviceWorker.register('/sw.js')</script>`;
  },
  http: () => '',
};

/** Runs in the page. */
async function timeOrdinaryPage() {
  const loads = [...document.images].map((image) =>
    image.complete ? 0 : new Promise((onload) => Object.assign(image, { onload })),
  );
  await Promise.all(loads);
  const result = { lastImageMs: performance.now() };
  await new Promise((resolve) => setTimeout(resolve, 500));
  if (PerformanceObserver.supportedEntryTypes.includes('largest-contentful-paint')) {
    const observer = new PerformanceObserver(() => {});
    observer.observe({ type: 'largest-contentful-paint', buffered: true });
    // Headless Firefox names the type, and may have no entry of it.
    const last = observer.takeRecords().at(-1);
    if (last) result.lcpMs = last.startTime;
  }
  if ([...document.images].some(({ naturalWidth }) => !naturalWidth)) throw new Error('broken');
  return result;
}

/** Runs in the page. From top to bottom in 60 frames, and until the last screen is whole. */
async function timeFling() {
  const frame = () => new Promise(requestAnimationFrame);
  const start = await frame();
  for (let step = 1; step <= 60; step++) {
    scrollTo(0, (document.body.scrollHeight * step) / 60);
    await frame();
  }
  const shown = [...document.images].filter((image) => image.getBoundingClientRect().bottom > 0);
  while (!shown.every((image) => image.complete)) await frame();
  if (shown.some(({ naturalWidth }) => !naturalWidth)) throw new Error('broken');
  // The next frame reaches the screen only once its images are decoded.
  const mark = Object.assign(document.createElement('p'), { textContent: 'painted' });
  mark.style = 'position: fixed; top: 0';
  mark.setAttribute('elementtiming', 'painted');
  document.body.append(mark);
  const entries = await new Promise((resolve) => {
    new PerformanceObserver(resolve).observe({ type: 'element' });
  });
  return { ms: entries.getEntries()[0].renderTime - start };
}

const range = (length) => Array.from({ length }, (_, i) => i);

const PAGES = {
  ordinary: (id) => [
    `<img src="/images/${id}/hero.jpg" width="1200" height="500" fetchpriority="high">` +
      range(30)
        .map((i) => `<img src="/images/${id}/thumb/${i}.jpg" width="120" height="90">`)
        .join(''),
    timeOrdinaryPage,
  ],
  fling: () => [
    range(240)
      .map((i) => `/images/all/photo/${i}.jpg?oic-w=300&oic-h=300&oic-fit=cover`)
      .map((src) => `<img loading="lazy" src="${src}" width="300" height="300">`)
      .join(''),
    timeFling,
  ],
};

/** One contender's site and browser profile. */
class Visitor {
  #folder = mkdtempSync(join(tmpdir(), 'image-cache-bench-site-'));
  #profile = mkdtempSync(join(tmpdir(), 'image-cache-bench-'));
  #onResult;
  #isInstalled = false;
  /** By kind, when the first request of this visit came. */
  #firstAt = {};

  static async create(who, images, mbitPerSecond) {
    const [contender, engine = 'chromium'] = who.split(', ');
    const visitor = Object.assign(new Visitor(), { engine, images });
    visitor.markup = await SET_UPS[contender](visitor.#folder);
    visitor.server = await farServer({ roundTripMs: 60, mbitPerSecond }, (request, response) =>
      visitor.#answer(request, response),
    );
    // A visit begins on another origin, so that the browser's own start is no part of it.
    visitor.launcher = await Origin.create();
    const wait = `<script>fetch('/go').then((to) => to.text()).then((to) => location.replace(to))</script>`;
    visitor.launcher.serve('/', html(wait));
    return visitor;
  }

  /** Starts the browser, opens a page, and gives that page's own timing. */
  async visit(path) {
    const asked = new Promise((resolve) => {
      this.launcher.serve('/go', (_, response) => {
        this.asking = response;
        resolve();
      });
    });
    const browser = await this.#launch();
    try {
      await asked;
      await quiet(browser.pid);
      this.#firstAt = {};
      const result = new Promise((resolve) => {
        this.#onResult = resolve;
      });
      this.asking.end(`https://127.0.0.1:${this.server.port}${path}`);
      const late = setTimeout(300_000, { error: 'no answer' }, { ref: false });
      const { error, ...timing } = await Promise.race([result, late]);
      if (error) throw new Error(`${path} in ${this.engine}: ${error}`);
      this.#isInstalled = !!this.markup;
      // Browsers save a worker's registration and their cache's index a moment late.
      if (!path.startsWith('/fling')) await setTimeout(500).then(() => quiet(browser.pid));
      const { ordinary, images } = this.#firstAt;
      return ordinary && images ? { ...timing, firstRequestMs: images - ordinary } : timing;
    } finally {
      process.kill(this.engine === 'chromium' ? browser.pid : -browser.pid);
      await once(browser, 'close');
    }
  }

  async dispose() {
    this.server.stop();
    await this.launcher.stop();
    for (const folder of [this.#folder, this.#profile])
      rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  }

  async #launch() {
    const { command, args, env } = await engines[this.engine](this.#profile, this.launcher.url);
    const override = `127.0.0.1:${this.server.port}:\tOID.2.16.840.1.101.3.4.2.1\t${TRUST.fingerprint}\t\n`;
    if (this.engine === 'firefox')
      writeFileSync(join(this.#profile, 'cert_override.txt'), override);
    if (this.engine === 'webkit') args.push('--ignore-tls-errors');
    if (this.engine === 'chromium')
      args.push(`--ignore-certificate-errors-spki-list=${TRUST.spki}`);
    const browser = spawn(command, args, {
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    browser.stderr.resume();
    return browser;
  }

  #answer({ url, headers }, response) {
    const { pathname, searchParams } = new URL(url, 'https://127.0.0.1');
    const [, kind, id, form, name] = pathname.split('/');
    this.#firstAt[kind] ??= performance.now();
    const sendText = (type, text) => {
      const etag = `"${text.length}"`;
      const head = { 'content-type': type, 'cache-control': 'no-cache', etag };
      if (headers['if-none-match'] === etag) response.writeHead(304, head).end();
      else response.writeHead(200, { ...head, 'content-encoding': 'gzip' }).end(gzipSync(text));
    };
    const file = join(this.#folder, pathname);
    if (kind === 'images') {
      const choices = this.images[name ? form : 'hero'];
      const body = choices[(Number.parseInt(name, 10) || 0) % choices.length];
      const head = { 'content-type': 'image/jpeg', 'content-length': body.length };
      response.writeHead(200, { ...head, 'cache-control': 'max-age=31536000' }).end(body);
    } else if (kind in PAGES) sendText('text/html', this.#page(...PAGES[kind](id)));
    else if (pathname.endsWith('.js') && existsSync(file))
      sendText('text/javascript', readFileSync(file, 'utf8'));
    else response.writeHead(kind === 'result' ? 204 : 404).end();
    if (kind === 'result') this.#onResult(JSON.parse(searchParams.get('json')));
  }

  #page(body, time) {
    const installed = this.markup ? 'await navigator.serviceWorker.ready;' : '';
    const check = this.#isInstalled
      ? `if (!navigator.serviceWorker.controller) result = { error: 'the worker is gone' };`
      : '';
    return `<!doctype html><link rel="icon" href="data:,">
<style>body { margin: 0 } img { object-fit: cover }</style>${body}${this.markup}
<script>(${time})().catch((error) => ({ error: String(error) })).then(async (result) => {
  ${check || installed}
  fetch('/result?' + new URLSearchParams({ json: JSON.stringify(result) }));
})</script>`;
  }
}

export async function wholePages(photos, engineNames) {
  const images = {
    hero: await thumbnails(photos.slice(0, 1), 1200, 500),
    thumb: await thumbnails(photos, 240, 180),
    photo: photos,
  };
  const withVisitor = async (who, mbitPerSecond, use) => {
    const visitor = await Visitor.create(who, images, mbitPerSecond);
    return use(visitor).finally(() => visitor.dispose());
  };
  return {
    ordinary: {
      among: engineNames.flatMap((engine) =>
        Object.keys(SET_UPS).map((name) => `${name}, ${engine}`),
      ),
      measure: (who) =>
        withVisitor(who, 20, async (visitor) => ({
          'a page, first visit': await visitor.visit('/ordinary/1'),
          'a page, seen before': await visitor.visit('/ordinary/1'),
          'a page, never seen': await visitor.visit('/ordinary/2'),
        })),
    },
    'far-fling': {
      among: ['ours', 'http'],
      measure: (who) =>
        withVisitor(who, 40, async (visitor) => {
          await visitor.visit('/ordinary/1');
          return { 'a fling past 240 photos': await visitor.visit('/fling') };
        }),
    },
  };
}
