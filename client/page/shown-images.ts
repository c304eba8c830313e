import { isFirefox, isWebKit } from '../../common/engine.js';
import { isHttp, withoutFragment } from '../../common/http/url.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { resolveUrl } from '../urls.js';
import { isOurs, isProbe } from './own-requests.js';

/** What loads nothing but images. Engines differ in what they call each. */
const IMAGE_INITIATORS = /^(img|image|input|use|feimage|body)$/i;
const PRELOAD_INITIATORS = /^(link|other|early-hints)$/;
/** What else a stylesheet loads. */
const NOT_AN_IMAGE = /\.(css|eot|otf|ttf|woff2?)(\?|#|$)/;

type Load = Pick<PerformanceResourceTiming, 'name' | 'startTime' | 'initiatorType'>;

/** What the page has shown by `<img>`, CSS and the like, which the browser loads without asking us. */
export class ShownImages {
  /** By URL, whether it may have been preloaded. It has no bound, since the document's own list has none. */
  readonly #shown = new Map<string, boolean>();
  readonly #observer: PerformanceObserver;
  /** When the worker took control, on the clock of `performance`. */
  #controlledAt = Infinity;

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
    this.#note(loaded.map((img) => ({ name: img.currentSrc, startTime: 0, initiatorType: 'img' })));
  }

  /** Whether a request went to a service worker. */
  wentToWorker({ workerStart, startTime }: PerformanceResourceTiming): boolean {
    // Firefox gives no `workerStart` for an image.
    return isFirefox() ? startTime > this.#controlledAt : workerStart > 0;
  }

  /** All that the document may still hold. */
  urls(): string[] {
    this.#note(imageLoads(this.#observer.takeRecords()));
    const inDocument = [...document.images].map((image) => withoutFragment(image.currentSrc));
    return [...new Set([...this.#shown.keys(), ...inDocument])].filter(isHttp);
  }

  /** Settles when their preloads are used up. */
  async forget(urls: string[]): Promise<void> {
    for (const url of urls) {
      if (this.#shown.get(url) && !isFirefox() && !isWebKit()) useUpPreload(url);
      this.#shown.delete(url);
    }
  }

  #note(loads: Load[]): void {
    const missed: string[] = [];
    for (const load of loads) {
      const url = withoutFragment(load.name);
      if (!isHttp(url) || isProbe(url)) continue;
      if (!this.#shown.has(url) && load.startTime <= this.#controlledAt) missed.push(url);
      const isPreloaded = this.#shown.get(url) || PRELOAD_INITIATORS.test(load.initiatorType);
      this.#shown.set(url, isPreloaded);
    }
    if (missed.length > 0) this.onMissed(missed);
  }
}

function cameThroughWorker(): boolean {
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceResourceTiming[];
  return navigation !== undefined && navigation.workerStart > 0;
}

function imageLoads(entries: PerformanceEntry[]): Load[] {
  return (entries as PerformanceResourceTiming[]).filter(isImage);
}

/**
 * In Chromium an unused preload outlasts a flush, and waits for an `<img>` of its URL and CORS mode.
 * A lazy one takes it in its first microtask, and makes no request if it loses its `src` by the next.
 */
function useUpPreload(src: string): void {
  for (const crossOrigin of ['anonymous', null, 'use-credentials']) {
    const image = Object.assign(new Image(), { loading: 'lazy', crossOrigin, src });
    queueMicrotask(() => image.removeAttribute('src'));
    // The page has used it already.
    if (image.complete) return;
  }
}

function isImage(entry: PerformanceResourceTiming): boolean {
  const { initiatorType, name } = entry;
  // Its `<link>` may be gone by now, or have been a header.
  if (PRELOAD_INITIATORS.test(initiatorType) && isOurs(entry)) return true;
  if (initiatorType === 'css') return !NOT_AN_IMAGE.test(name);
  if (!/^(link|video|other)$/.test(initiatorType)) return IMAGE_INITIATORS.test(initiatorType);
  // A sprite of icons, which may be used from a shadow tree.
  if (initiatorType === 'other' && /\.svg(\?|#|$)/.test(name)) return true;
  return namedInMarkup().includes(withoutFragment(name));
}

/** An `<img>` that takes over a preload makes no request, and so has no entry of its own. */
function namedInMarkup(): (string | undefined)[] {
  const elements = document.querySelectorAll(
    'link[rel=preload][as=image], video[poster], use, feImage',
  );
  return [...elements]
    .flatMap((element) => [
      ...['href', 'xlink:href', 'poster'].map((name) => element.getAttribute(name)),
      ...parseSrcset(element.getAttribute('imagesrcset') ?? '').map(({ url }) => url),
    ])
    .map((url) => resolveUrl(url && withoutFragment(url)));
}
