// Whole pages, set up by `init`, from a server that is far away.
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
import { farServer, sendBody, TRUST } from './far-server.js';
import { thumbnails } from './pictures.js';
import { quiet } from './processes.js';

const init = (folder, ...flags) => {
  execFileSync(process.execPath, ['dist/setup/cli.js', 'init', folder, ...flags]);
  return '<script type="module" src="/offline-image-cache/page.js"></script>';
};

/** Each writes its files into a folder, and gives the markup that starts it. */
const SET_UPS = {
  ours: (folder) => init(folder),
  element: (folder) => `${init(folder)}<script type="module">
    import { images } from '/offline-image-cache/page.js';
    import { defineCachedImage } from '/offline-image-cache/client.js';
    defineCachedImage(images);</script>`,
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

/** Runs in the page. When the tiles in the viewport come, after a scroll to the end if the URL says so. */
async function timeTiles() {
  const frame = () => new Promise(requestAnimationFrame);
  const tiles = [...document.querySelectorAll('img, cached-image')];
  const loadedAt = new Map();
  const note = ({ type, target }) =>
    loadedAt.set(target, type === 'load' ? performance.now() : NaN);
  for (const type of ['load', 'error']) document.addEventListener(type, note, true);
  const [start, end] = [await frame(), document.documentElement.scrollHeight - innerHeight];
  while (location.pathname.includes('scroll') && scrollY < end - 1)
    scrollTo(0, ((await frame()) - start) * 2.5);
  const isInViewport = ({ top, bottom }) => bottom > 0 && top < innerHeight;
  const isAll = location.pathname.includes('all');
  const shown = tiles.filter((tile) => isAll || isInViewport(tile.getBoundingClientRect()));
  while (!shown.every((tile) => loadedAt.has(tile)))
    await new Promise((resolve) => setTimeout(resolve, 20));
  const since = scrollY > 0 ? start + end / 2.5 : 0;
  const times = shown.map((tile) => loadedAt.get(tile) - since).sort((a, b) => a - b);
  if (times.some(Number.isNaN)) throw new Error('broken');
  return { medianTileMs: times[times.length >> 1], lastTileMs: times.at(-1) };
}

const range = (length) => Array.from({ length }, (_, i) => i);

const LINK = { roundTripMs: 40, mbitPerSecond: Number(process.env.MBIT ?? 80) };

const PAGES = {
  ordinary: (id) => [
    `<img src="/images/${id}/hero.jpg" width="1200" height="500" fetchpriority="high">` +
      range(30)
        .map((i) => `<img src="/images/${id}/thumb/${i}.jpg" width="120" height="90">`)
        .join(''),
    timeOrdinaryPage,
  ],
  grid: (id) => [
    range(300)
      .map((i) => `<img src="/images/${id}/thumb/${i}.jpg" width="60" height="45">`)
      .join(''),
    timeOrdinaryPage,
  ],
  tiles: (id, contender) => {
    const loading = id === 'all' ? 'eager' : 'lazy';
    const form = id.includes('small') ? 'slow' : 'photo';
    const tile = (i) => {
      const src = `/images/${id}/${form}/${i}.jpg`;
      return contender === 'element'
        ? `<cached-image src="${src}" loading="${loading}" fit="cover"></cached-image>`
        : `<img src="${src}?oic-w=300&oic-h=300&oic-fit=cover" ${form === 'slow' ? '' : `loading="${loading}"`}>`;
    };
    const style = 'img, cached-image { float: left; display: block; width: 300px; height: 300px }';
    const count = form === 'slow' ? 100 : 144;
    return [`<style>${style}</style>${range(count).map(tile).join('')}`, timeTiles];
  },
};

/** One contender's site and browser profile. */
class Visitor {
  #folder = mkdtempSync(join(tmpdir(), 'image-cache-bench-site-'));
  #profile = mkdtempSync(join(tmpdir(), 'image-cache-bench-'));
  #onResult;
  #isInstalled = false;
  /** By kind, when the first request of this visit came. */
  #firstAt = {};

  static async create(who, images, link) {
    const [contender, engine = 'chromium'] = who.split(', ');
    const visitor = Object.assign(new Visitor(), { contender, engine, images });
    visitor.markup = await SET_UPS[contender](visitor.#folder);
    visitor.server = await farServer(link, (request, response) =>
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
      const sentMb = this.server.sentBytes() / 1e6;
      const result = new Promise((resolve) => {
        this.#onResult = resolve;
      });
      this.asking.end(`https://127.0.0.1:${this.server.port}${path}`);
      const late = setTimeout(300_000, { error: 'no answer' }, { ref: false });
      const { error, ...timing } = await Promise.race([result, late]);
      if (error) throw new Error(`${path} in ${this.engine}: ${error}`);
      this.#isInstalled = !!this.markup;
      // Browsers save a worker's registration and their cache's index a moment late.
      if (path.startsWith('/tiles'))
        return { ...timing, sentMb: this.server.sentBytes() / 1e6 - sentMb };
      await setTimeout(500).then(() => quiet(browser.pid));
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
      // As a server of static files does.
      const from = Number(/\d+/.exec(headers.range) ?? 0);
      const head = {
        'content-type': 'image/jpeg',
        'content-length': body.length - from,
        'cache-control': 'max-age=31536000',
        'accept-ranges': 'bytes',
        etag: '"1"',
        ...(headers.range && {
          'content-range': `bytes ${from}-${body.length - 1}/${body.length}`,
        }),
      };
      const send = () =>
        sendBody(response.writeHead(headers.range ? 206 : 200, head), body.subarray(from));
      if (form === 'slow')
        void setTimeout(1000)
          .then(send)
          .catch(() => {});
      else send();
    } else if (kind in PAGES) sendText('text/html', this.#page(...PAGES[kind](id, this.contender)));
    else if (pathname.endsWith('.js') && existsSync(file))
      sendText('text/javascript', readFileSync(file, 'utf8'));
    else response.writeHead(kind === 'result' ? 204 : 404).end();
    if (kind === 'result') this.#onResult(JSON.parse(searchParams.get('json')));
  }

  #page(body, time) {
    const installed = this.markup ? 'await navigator.serviceWorker.ready;' : '';
    const check = this.#isInstalled
      ? `if (!controller) result = { error: 'the worker is gone' };`
      : '';
    return `<!doctype html><link rel="icon" href="data:,">
<style>body { margin: 0 } img { object-fit: cover }</style>${body}${this.markup}
<script>const { controller } = navigator.serviceWorker;
(${time})().catch((error) => ({ error: String(error) })).then(async (result) => {
  ${check || installed}
  fetch('/result?' + new URLSearchParams({ json: JSON.stringify(result) }));
})</script>`;
  }
}

export async function wholePages(photos, engineNames) {
  const images = {
    hero: await thumbnails(photos.slice(0, 1), 1200, 500),
    thumb: await thumbnails(photos, 240, 180),
    slow: await thumbnails(photos, 240, 180),
    photo: photos,
  };
  const withVisitor = async (who, link, use) => {
    const visitor = await Visitor.create(who, images, link);
    return use(visitor).finally(() => visitor.dispose());
  };
  const inEachEngine = (...names) =>
    engineNames.flatMap((engine) => names.map((name) => `${name}, ${engine}`));
  /** The worker is installed, and no photo is stored. */
  const onLink = (works, isHttp1) => ({
    among: inEachEngine('ours', 'element', 'http'),
    measure: (who) =>
      withVisitor(who, { ...LINK, isHttp1 }, async (visitor) => {
        await visitor.visit('/ordinary/1');
        const results = {};
        for (const [work, id] of Object.entries(works))
          results[isHttp1 ? `${work}, HTTP/1.1` : work] = await visitor.visit(`/tiles/${id}`);
        return results;
      }),
  });
  const screens = { 'the first screen': 'first', 'where a scroll ends': 'scroll' };
  return {
    ordinary: {
      among: inEachEngine('ours', 'pages', 'workbox', 'http'),
      measure: (who) =>
        withVisitor(who, { roundTripMs: 60, mbitPerSecond: 20 }, async (visitor) => ({
          'a page, first visit': await visitor.visit('/ordinary/1'),
          'a page, seen before': await visitor.visit('/ordinary/1'),
          'a page, never seen': await visitor.visit('/ordinary/2'),
        })),
    },
    grid: {
      among: inEachEngine('ours', 'workbox', 'http'),
      measure: (who) =>
        withVisitor(who, { roundTripMs: 60, mbitPerSecond: 200 }, async (visitor) => {
          await visitor.visit('/grid/1');
          await visitor.visit('/grid/1');
          return { 'a page of 300, seen before': await visitor.visit('/grid/1') };
        }),
    },
    link: onLink(screens),
    'link-http1': onLink(screens, true),
    'link-all': onLink({ 'all 144 photos': 'all', 'small images from a slow server': 'all-small' }),
  };
}
