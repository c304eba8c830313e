import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { area, type Size } from '../../common/image/fit.js';
import { type Hosts, patternOf, TO_TRUST } from './hosts.js';

/** How long an image waits for other images' probes before it goes out as the page made it. */
const PATIENCE_MS = 3000;
const PROBE_MS = 10_000;
const MAX_PATTERNS = 200;
const MAX_IMAGES = 200;
/** One path with ever new queries is a map's, or else a captcha's. */
const MANY_QUERIES = 6;

/** An image that the page has got opaque. */
export interface Viewed {
  url: URL;
  /** What an `<img>` makes of the page's answer. `undefined` if no page can say. */
  measure?(): Promise<Size | 'broken' | undefined>;
  /** Fetches it with CORS, and stores it if that gives a picture of this size. Never rejects. */
  probe(size: Size | undefined): Promise<unknown>;
  /** The same once its pattern is trusted. */
  copy(): Promise<unknown>;
}

interface Pattern {
  /** The URLs that pages have asked for. */
  asked: Map<string, true>;
  /** One for each request that is to be probed. It settles when that has been done. */
  turns: Set<Promise<void>>;
  /** By URL, those that have no readable copy yet. */
  viewed: Map<string, Viewed>;
  /** Probes go one by one, so that a host without CORS gets no more than it takes to tell. */
  lastProbe: Promise<unknown>;
}

/**
 * Finds out which images allow CORS. A probe repeats a request, and nothing tells whether that has an
 * effect. So it is only for sets of like URLs, such as tiles and photos, and never for a lone image,
 * a tracking pixel or an error page. No probe goes first, as it could use up an image that shows once.
 */
export class Probes {
  readonly #patterns = new Map<string, Pattern>();

  constructor(private readonly hosts: Hosts) {}

  /** Waits while enough others are being probed. If this one is to be, gives what ends its turn. */
  async takeTurn(url: URL): Promise<(() => void) | undefined> {
    const pattern = this.#noteAsked(url);
    const { turns } = pattern;
    const until = performance.now() + PATIENCE_MS;
    while (this.hosts.planFor(url, Date.now()) === 'probe' && performance.now() < until) {
      if (turns.size < this.hosts.probesWanted(url) || !isSet(pattern)) {
        const { promise, resolve: end } = Promise.withResolvers<void>();
        const turn = promise.then(() => void turns.delete(turn));
        turns.add(turn);
        return end;
      }
      await within(until - performance.now(), Promise.race(turns));
    }
    return undefined;
  }

  /** Settles when `hosts` has learnt what there is to learn from the images of its pattern so far. */
  async add(image: Viewed): Promise<void> {
    const pattern = this.#noteAsked(image.url);
    setBounded(pattern.viewed, image.url.href, image, MAX_IMAGES);
    pattern.lastProbe = pattern.lastProbe.then(() => this.#probeAll(pattern));
    await pattern.lastProbe;
  }

  /** Stores those of its pattern's images that are now trusted to allow CORS. */
  copyTrusted(url: URL): Promise<unknown> {
    const { viewed } = this.#noteAsked(url);
    const trusted = [...viewed.values()].filter((image) => this.#planFor(image) === 'cors');
    for (const image of trusted) viewed.delete(image.url.href);
    return Promise.all(trusted.map((image) => image.copy()));
  }

  async #probeAll(pattern: Pattern): Promise<void> {
    const { viewed } = pattern;
    for (const [href, image] of isSet(pattern) ? viewed : []) {
      if (!image.measure || this.#planFor(image) !== 'probe') continue;
      viewed.delete(href);
      const size = await within(PROBE_MS, image.measure());
      if (size !== 'broken' && (!size || area(size) > 1)) await within(PROBE_MS, image.probe(size));
    }
  }

  #planFor({ url }: Viewed): string {
    return this.hosts.planFor(url, Date.now());
  }

  #noteAsked(url: URL): Pattern {
    const name = patternOf(url);
    const pattern: Pattern = this.#patterns.get(name) ?? {
      asked: new Map(),
      turns: new Set(),
      viewed: new Map(),
      lastProbe: Promise.resolve(),
    };
    setBounded(this.#patterns, name, pattern, MAX_PATTERNS);
    setBounded(pattern.asked, url.href, true, MANY_QUERIES);
    return pattern;
  }
}

function isSet({ asked }: Pattern): boolean {
  const paths = new Set([...asked.keys()].map((href) => new URL(href).pathname));
  return paths.size >= TO_TRUST || asked.size >= MANY_QUERIES;
}
