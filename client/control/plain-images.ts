import { within } from '../../common/async/time.js';
import { isHttp, withoutFragment } from '../../common/http/url.js';
import { parseSrcset } from '../../common/image/srcset.js';
import {
  ACCEPT_PROBE_PATH,
  type Change,
  FLUSH_ACCEPT,
  type Recall,
} from '../../common/messages/protocol.js';
import type { Selection } from '../link/changes.js';
import { reloadImages } from './image-elements.js';
import { resolveUrl } from './request.js';

const MAX_REMEMBERED_URLS = 5000;
const MAX_FLUSH_MS = 5000;
const IMAGE_INITIATORS = ['img', 'image', 'css'];
/** What else a stylesheet loads. */
const NOT_AN_IMAGE = /\.(css|eot|otf|ttf|woff2?)(\?|$)/;

interface Load {
  url: string;
  startTime: number;
}

/** What the page shows through `<img>` and CSS, which the browser loads without asking us. */
export class PlainImages {
  readonly #shown = new Set<string>();
  readonly #observer: PerformanceObserver;
  /** When the worker took control, on the clock of `performance`. */
  #controlledAt = Infinity;
  readonly #changes: Change[] = [];
  #flushing: Promise<void> | undefined;
  #recalling: Promise<void> | undefined;

  /** `onMissed` hears of the images that were loaded before the worker had control. */
  constructor(
    private readonly onMissed: (urls: string[]) => void,
    closed: AbortSignal,
  ) {
    const { serviceWorker } = navigator;
    const noteControl = (): void => {
      this.#controlledAt = Math.min(this.#controlledAt, performance.now());
    };
    if (serviceWorker.controller && cameThroughWorker()) this.#controlledAt = -Infinity;
    else if (serviceWorker.controller) noteControl();
    serviceWorker.addEventListener('controllerchange', noteControl, { signal: closed });

    this.#observer = new PerformanceObserver((list) => this.#note(imageLoads(list.getEntries())));
    this.#observer.observe({ type: 'resource', buffered: true });
    closed.addEventListener('abort', () => this.#observer.disconnect());
    // The timing buffer holds only the first 250 resources.
    const loaded = [...document.images].filter((image) => image.complete);
    this.#note(loaded.map((image) => ({ url: image.currentSrc, startTime: 0 })));
  }

  /**
   * A document reuses an image that it has shown without asking the worker, so that copy is flushed.
   * Changes that come together cost one look at the page.
   */
  flush(change: Change): Promise<void> {
    this.#changes.push(change);
    this.#flushing ??= Promise.resolve().then(() => {
      this.#flushing = undefined;
      return this.#flushAll(this.#changes.splice(0));
    });
    return this.#flushing;
  }

  /** Flushes what the worker has lent, which earlier pages of this tab may have shown. Gives whether it could. */
  async recall({ urls, late }: Recall): Promise<boolean> {
    const flushing = flushUrls(urls);
    this.#recalling = Promise.all([flushing, this.#recalling]).then(() => {});
    const isFlushed = await flushing;
    if (isFlushed && late) reloadImages(new Set(urls));
    return isFlushed;
  }

  async #flushAll(changes: Change[]): Promise<void> {
    this.#note(imageLoads(this.#observer.takeRecords()));
    const isConcerned = concernedBy(changes);
    const inDocument = [...document.images].map((image) => image.currentSrc);
    const urls = [...new Set([...this.#shown, ...inDocument])].filter(isHttp).filter(isConcerned);
    for (const url of urls) this.#shown.delete(url);
    await Promise.all([flushUrls(urls), this.#recalling]);
  }

  #note(loads: Load[]): void {
    const missed: string[] = [];
    for (const load of loads) {
      const url = withoutFragment(load.url);
      if (!isHttp(url) || url.endsWith(ACCEPT_PROBE_PATH) || this.#shown.has(url)) continue;
      this.#shown.add(url);
      const [oldest = url] = this.#shown;
      if (this.#shown.size > MAX_REMEMBERED_URLS) this.#shown.delete(oldest);
      if (load.startTime <= this.#controlledAt) missed.push(url);
    }
    if (missed.length > 0) this.onMissed(missed);
  }
}

function cameThroughWorker(): boolean {
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceResourceTiming[];
  return navigation !== undefined && navigation.workerStart > 0;
}

function imageLoads(entries: PerformanceEntry[]): Load[] {
  return (entries as PerformanceResourceTiming[])
    .filter((entry) => IMAGE_INITIATORS.includes(entry.initiatorType) || isPreloadedImage(entry))
    .filter(({ name }) => !NOT_AN_IMAGE.test(name))
    .map(({ name, startTime }) => ({ url: name, startTime }));
}

/** An `<img>` that takes over a preload makes no request, and so has no entry of its own. */
function isPreloadedImage({ initiatorType, name }: PerformanceResourceTiming): boolean {
  if (initiatorType !== 'link') return false;
  const links = document.querySelectorAll<HTMLLinkElement>('link[rel=preload][as=image]');
  return [...links].some(
    ({ href, imageSrcset }) =>
      href === name || parseSrcset(imageSrcset).some(({ url }) => resolveUrl(url) === name),
  );
}

/** In Chromium and WebKit a fetch displaces the browser's copy. For Firefox, see `freshUrl`. */
async function flushUrls(urls: string[]): Promise<boolean> {
  if (!navigator.serviceWorker.controller) return false;
  const init: RequestInit = { cache: 'reload', headers: { accept: FLUSH_ACCEPT } };
  const results = await within(
    MAX_FLUSH_MS,
    Promise.allSettled(urls.map((url) => fetch(url, init))),
  );
  return results?.every(({ status }) => status === 'fulfilled') ?? false;
}

/**
 * Which URLs these changes may concern. They are compared without their query, which finds an
 * image's sized URLs and its other signatures too. Flushing too much costs little.
 */
function concernedBy(changes: Change[]): (url: string) => boolean {
  const paths = new Set<string>();
  const prefixes: string[] = [];
  for (const change of changes) {
    if (change.type === 'partition') return () => true;
    const selection: Selection | undefined =
      change.type === 'clear' ? change.only : { urls: [change.url] };
    if (!selection) return () => true;
    // The keys name the members of an evicted family, which lie at other paths than their source.
    const { urls = [], keys = [], prefix } = selection;
    for (const url of [...urls, ...keys]) paths.add(withoutQuery(url));
    if (prefix !== undefined) prefixes.push(withoutQuery(prefix));
  }
  return (url) => paths.has(withoutQuery(url)) || prefixes.some((each) => url.startsWith(each));
}

function withoutQuery(url: string): string {
  return url.replace(/[?#].*/, '');
}
