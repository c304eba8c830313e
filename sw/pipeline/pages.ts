import {
  type Change,
  envelope,
  type GetResult,
  type Priority,
  type Recall,
  type Report,
} from '../../common/messages/protocol.js';

declare const self: ServiceWorkerGlobalScope;

/** Progress is worth a message about once a frame, and less often for work in the background. */
const PROGRESS_MS = 25;
const BACKGROUND_PROGRESS_MS = 100;

/** What the worker says to pages: in order, and in one message a task for each page. */
export class Pages {
  /** Settles once all that was said so far is posted. */
  posted: Promise<void> = Promise.resolve();
  #changes: Report[] = [];
  /** By page. Progress is filed by call or URL, so that newer replaces older. */
  #outboxes = new Map<string, Map<unknown, Report>>();
  /** See `Envelope.news`. */
  #news: string | undefined;
  /** The next message, until it is posted. */
  #next: { post(): void; withinMs: number } | undefined;

  /** `recallFor` ends the loans that a change concerns. */
  constructor(
    private readonly name: string,
    private readonly recallFor: (change: Change) => Recall | undefined,
  ) {}

  /** A change leads its message, so that no page keeps a reply that it outdates. */
  broadcast(change: Change): void {
    this.recall(change);
    this.#changes.push({ change });
    this.#news = crypto.randomUUID();
    this.#schedule(0);
  }

  /** Has the pages flush what a change concerns from the browser's memory cache. */
  recall(change: Change): void {
    const recall = this.recallFor(change);
    if (!recall) return;
    this.#changes.push({ recall });
    this.#schedule(0);
  }

  tell(pageId: string, report: Report, priority?: Priority): void {
    const { progress, id, url, partition } = report;
    const outbox = this.#outboxes.get(pageId) ?? new Map();
    this.#outboxes.set(pageId, outbox.set(progress ? (id ?? url) : report, report));
    if (partition !== undefined) this.#news = crypto.randomUUID();
    const progressMs = priority === 'low' ? BACKGROUND_PROGRESS_MS : PROGRESS_MS;
    this.#schedule(progress ? progressMs : 0);
  }

  /**
   * Sends bytes through a port, which Chromium does without copying them. A port overtakes all other
   * messages, so it will do only if the page has `heard` the latest news. Gives whether it did.
   */
  tellByPort(port: MessagePort, heard: string | undefined, reports: Report[]): boolean {
    const buffers = reports.flatMap(buffersOf);
    const upToDate = this.#news === undefined || this.#news === heard;
    if (buffers.length === 0 || !upToDate) return false;
    port.postMessage(envelope(this.name, reports), buffers);
    return true;
  }

  #schedule(withinMs: number): void {
    if (!this.#next) {
      const due = new Promise<void>((post) => {
        this.#next = { post, withinMs: Infinity };
      });
      this.posted = Promise.all([due, this.posted])
        .then(() => this.#postAll())
        .catch(console.error);
    }
    if (this.#next && withinMs < this.#next.withinMs) {
      this.#next.withinMs = withinMs;
      setTimeout(this.#next.post, withinMs);
    }
  }

  async #postAll(): Promise<void> {
    const changes = this.#changes;
    const outboxes = this.#outboxes;
    const news = this.#news;
    this.#changes = [];
    this.#outboxes = new Map();
    this.#next = undefined;

    const pages = await (changes.length > 0
      ? self.clients.matchAll({ includeUncontrolled: true, type: 'all' })
      : Promise.all([...outboxes.keys()].map((id) => self.clients.get(id))));
    for (const page of pages) {
      if (!page) continue;
      const reports = [...changes, ...(outboxes.get(page.id)?.values() ?? [])];
      page.postMessage(envelope(this.name, reports, news), reports.flatMap(buffersOf));
    }
  }
}

function buffersOf({ result }: Report): ArrayBuffer[] {
  const bytes = (result as GetResult | undefined)?.bytes;
  return bytes instanceof ArrayBuffer ? [bytes] : [];
}
