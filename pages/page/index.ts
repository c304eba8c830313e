// The page's part of the keeper. It tells the worker what that cannot see for itself.
import { setBounded } from '../../common/bounded.js';
import { withoutFragment } from '../../common/http/url.js';
import type { KeepMessage, PageReport } from '../../common/messages/first-visit.js';
import { documentUrl, filesIn, shouldReadDocument } from './loaded.js';
import { onNewUrl } from './router.js';

/** A performance mark, set whenever the page has loaded and all that it has reported is kept. */
const KEPT = 'offline-image-cache:kept';
/** Gathers a burst into one report. A map changes its URL with every frame. */
const GATHER_MS = 100;
/** An image that never ends must not keep the build from being fetched. */
const LOAD_MS = 5000;
const MAX_FETCHED = 500;

/** `root` is the URL of the site's first page. Leave it out if the worker has a build's list. */
export function reportToKeeper(container: ServiceWorkerContainer, root?: string): void {
  const wasControlled = !!container.controller;
  const reporter = new Reporter();
  void container.ready.then((registration) => {
    reporter.start(registration, shouldReadDocument(wasControlled, root));
  });
  // The worker of a new deploy has a new list.
  container.addEventListener('controllerchange', () => reporter.askForBuild());
}

class Reporter {
  #registration: ServiceWorkerRegistration | undefined;
  #page: string | undefined;
  /** The one that the server gave. Turbo and its like put another document's in its place. */
  #body = document.body;
  #entries: PerformanceResourceTiming[] = [];
  /** By path, the latest URL that a router has shown. */
  readonly #routes = new Map<string, string>();
  /** By path, the latest URL that a script has fetched. */
  readonly #fetched = new Map<string, string>();
  #hasLoaded = false;
  #wantsBuild = true;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The worker that got the last report, and how many it has yet to answer. */
  #worker: ServiceWorker | undefined;
  #unanswered = 0;

  constructor() {
    const observer = new PerformanceObserver((list) => {
      this.#noteLoaded(list.getEntries() as PerformanceResourceTiming[]);
    });
    observer.observe({ type: 'resource', buffered: true });
    onNewUrl(() => this.#noteUrl());
    this.#noteUrl();

    const onLoad = (): void => {
      if (this.#hasLoaded) return;
      this.#hasLoaded = true;
      this.#schedule();
    };
    if (document.readyState === 'complete') onLoad();
    addEventListener('load', onLoad);
    setTimeout(onLoad, LOAD_MS);
    addEventListener('pagehide', () => this.#timer !== undefined && this.#send());
  }

  start(registration: ServiceWorkerRegistration, readsDocument: boolean): void {
    this.#registration = registration;
    if (readsDocument) this.#page = documentUrl();
    this.#schedule();
  }

  askForBuild(): void {
    this.#wantsBuild = true;
    this.#schedule();
  }

  #noteLoaded(entries: PerformanceResourceTiming[]): void {
    for (const { name, initiatorType } of entries) {
      const isFetch = initiatorType === 'fetch' || initiatorType === 'xmlhttprequest';
      if (isFetch) setBounded(this.#fetched, pathOf(name), name, MAX_FETCHED);
    }
    const { files, others = [] } = filesIn(entries);
    if (files.length + others.length === 0) return;
    this.#entries.push(...entries);
    this.#schedule();
  }

  #noteUrl(): void {
    const url = withoutFragment(location.href);
    if (url === documentUrl()) return;
    this.#routes.set(pathOf(url), url);
    this.#schedule();
  }

  #schedule(): void {
    performance.clearMarks(KEPT);
    this.#timer ??= setTimeout(() => this.#send(), GATHER_MS);
  }

  #send(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const worker = this.#registration?.active;
    if (!worker) return;
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      if (worker !== this.#registration?.active) return;
      const isDone = --this.#unanswered === 0 && this.#timer === undefined && this.#hasLoaded;
      if (isDone) performance.mark(KEPT);
    };
    // A worker that has been replaced may never answer.
    if (worker !== this.#worker) this.#unanswered = 0;
    this.#worker = worker;
    this.#unanswered++;
    worker.postMessage({ keepForOffline: this.#takeReport() } satisfies KeepMessage, [port2]);
  }

  #takeReport(): PageReport {
    // A router that has fetched a URL shows what the server gave for it, and not this document.
    const shown = [...this.#routes];
    const fetched = shown.filter(([path, url]) => this.#fetched.get(path) === url);
    this.#body ??= document.body;
    const isSwapped = this.#body !== document.body;
    const routes = shown.filter(([path]) => !isSwapped && !this.#fetched.has(path));
    const report = {
      ...filesIn(this.#entries.splice(0)),
      page: this.#page,
      fetched: fetched.map(([, url]) => url),
      routes: { urls: routes.map(([, url]) => url), document: documentUrl() },
      hasLoaded: this.#hasLoaded && this.#wantsBuild,
    };
    this.#routes.clear();
    this.#page = undefined;
    if (report.hasLoaded) this.#wantsBuild = false;
    return report;
  }
}

function pathOf(url: string): string {
  return url.replace(/\/?([?#].*)?$/, '');
}
