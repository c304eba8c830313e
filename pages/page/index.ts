// The page's part of the page cache. It tells the worker what that cannot see for itself.
import { debounced, within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { withoutFragment } from '../../common/http/url.js';
import type { KeepMessage, PageReport } from '../../common/messages/first-visit.js';
import { documentUrl, isFile, noCorsFiles } from './loaded.js';
import { onNewUrl } from './router.js';

/** A performance mark, set whenever the page has loaded and all that it has reported is kept. */
const KEPT = 'offline-image-cache:kept';
/** Gathers a burst into one report. A map changes its URL with every frame. */
const QUIET_MS = 100;
/** Neither a burst nor an image that never ends holds a report up for longer. */
const LONGEST_MS = 5000;
const MAX_FETCHED = 500;

export function reportToPageCache(container: ServiceWorkerContainer): void {
  /** The one that the server gave. Turbo and its like put another document's in its place. */
  let { body } = document;
  const files: string[] = [];
  /** By path, the latest URL that a router has shown, and that a script has fetched. */
  const [shown, fetched] = [new Map<string, string>(), new Map<string, string>()];
  /** What the next report says, and later ones do not. */
  let once: Partial<PageReport> = { page: documentUrl(), hasLoaded: true };
  let worker: (() => ServiceWorker | null) | undefined;
  let hasNews = true;
  let answers: Promise<unknown> = Promise.resolve();

  function takeReport(): PageReport {
    body ??= document.body;
    const urls = [...shown.values()];
    // A router that has fetched a URL shows what the server gave for it, and not this document.
    const routes = urls.filter((url) => body === document.body && !fetched.has(pathOf(url)));
    const report = {
      ...once,
      files: files.splice(0),
      noCors: noCorsFiles(),
      fetched: urls.filter((url) => fetched.get(pathOf(url)) === url),
      routes: { urls: routes, document: documentUrl() },
    };
    shown.clear();
    once = {};
    hasNews = false;
    return report;
  }

  async function send(): Promise<void> {
    const active = hasNews && worker?.();
    if (!active) return;
    const { port1, port2 } = new MessageChannel();
    const answer = new Promise((onmessage) => Object.assign(port1, { onmessage }));
    active.postMessage({ keepForOffline: takeReport() } satisfies KeepMessage, [port2]);
    const all = Promise.all([answers, answer]);
    answers = all;
    await all;
    if (answers === all && !hasNews) performance.mark(KEPT);
  }

  const sendSoon = debounced(QUIET_MS, LONGEST_MS, send);
  function noteNews(): void {
    performance.clearMarks(KEPT);
    hasNews = true;
    sendSoon();
  }

  function noteUrl(): void {
    const url = withoutFragment(location.href);
    if (url === documentUrl()) return;
    shown.set(pathOf(url), url);
    noteNews();
  }

  new PerformanceObserver((list) => {
    for (const entry of list.getEntries() as PerformanceResourceTiming[]) {
      const isFetch = ['fetch', 'xmlhttprequest'].includes(entry.initiatorType);
      if (isFetch) setBounded(fetched, pathOf(entry.name), entry.name, MAX_FETCHED);
      if (isFile(entry) && files.push(entry.name)) noteNews();
    }
  }).observe({ type: 'resource', buffered: true });
  onNewUrl(noteUrl);
  noteUrl();
  addEventListener('pagehide', send);
  container.addEventListener('controllerchange', () => {
    // The worker of a new deploy has a new build, and the one that it replaces may never answer.
    once.hasLoaded = true;
    answers = Promise.resolve();
    noteNews();
  });

  const loading = new Promise((resolve) => addEventListener('load', resolve));
  const loaded = document.readyState === 'complete' || within(LONGEST_MS, loading);
  void Promise.all([container.ready, loaded]).then(([registration]) => {
    worker = () => registration.active;
    noteNews();
  });
}

function pathOf(url: string): string {
  return url.replace(/\/?([?#].*)?$/, '');
}
