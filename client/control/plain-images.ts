import { ACCEPT_PROBE_PATH, type Change, FLUSH_ACCEPT } from '../../common/messages.js';
import { within } from '../../common/time.js';
import { isHttp, withoutFragment } from '../../common/url.js';
import type { Selection } from '../link/changes.js';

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
  readonly #onMissed: (urls: string[]) => void;
  /** When the worker took control, on the clock of `performance`. */
  #controlledAt = Infinity;

  /** `onMissed` hears of the images that were loaded before the worker had control. */
  constructor(onMissed: (urls: string[]) => void, closed: AbortSignal) {
    this.#onMissed = onMissed;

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
   * A document reuses an image that it has shown without asking the worker. In Chromium and WebKit
   * a fetch of the same URL displaces that copy. Firefox has no such way; see `freshUrl`.
   */
  async flush(change: Change): Promise<void> {
    this.#note(imageLoads(this.#observer.takeRecords()));
    if (!navigator.serviceWorker.controller) return;

    const isConcerned = concernedBy(change);
    const inDocument = [...document.images].map((image) => image.currentSrc);
    const flushes: Promise<Response>[] = [];
    for (const url of new Set([...this.#shown, ...inDocument])) {
      if (!isHttp(url) || !isConcerned(url)) continue;
      this.#shown.delete(url);
      flushes.push(fetch(url, { cache: 'reload', headers: { accept: FLUSH_ACCEPT } }));
    }
    await within(MAX_FLUSH_MS, Promise.allSettled(flushes));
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
    if (missed.length > 0) this.#onMissed(missed);
  }
}

function cameThroughWorker(): boolean {
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceResourceTiming[];
  return navigation !== undefined && navigation.workerStart > 0;
}

function imageLoads(entries: PerformanceEntry[]): Load[] {
  return (entries as PerformanceResourceTiming[])
    .filter(({ initiatorType }) => IMAGE_INITIATORS.includes(initiatorType))
    .filter(({ name }) => !NOT_AN_IMAGE.test(name))
    .map(({ name, startTime }) => ({ url: name, startTime }));
}

/**
 * Which URLs a change may concern. They are compared without their query, which finds an image's
 * sized URLs and its other signatures too. Flushing too much costs little.
 */
function concernedBy(change: Change): (url: string) => boolean {
  if (change.type === 'partition') return () => true;
  const selection: Selection | undefined =
    change.type === 'clear' ? change.only : { urls: [change.url] };
  if (!selection) return () => true;

  // The keys name the members of an evicted family, which lie at other paths than their source.
  const { urls = [], keys = [] } = selection;
  const paths = new Set([...urls, ...keys].map(withoutQuery));
  const prefix = selection.prefix === undefined ? undefined : withoutQuery(selection.prefix);
  return (url) => paths.has(withoutQuery(url)) || (prefix !== undefined && url.startsWith(prefix));
}

function withoutQuery(url: string): string {
  return url.replace(/[?#].*/, '');
}
