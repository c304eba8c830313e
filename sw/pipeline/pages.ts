import {
  type Args,
  envelope,
  type GetResult,
  type Priority,
  type Report,
} from '../../common/messages/protocol.js';

declare const self: ServiceWorkerGlobalScope;

/** Progress is worth a message about once a frame, and less often for work in the background. */
const PROGRESS_MS = 25;
const BACKGROUND_PROGRESS_MS = 100;

/** What the worker says to pages: in order, and in one message a task for each page. */
export class Pages {
  /** Each is called when a page's client says hello. */
  readonly helloListeners = new Set<(pageId: string, args: Args<'hello'>) => void>();
  /** Settles once all that was said so far is posted. */
  posted: Promise<void> = Promise.resolve();
  #changes: Report[] = [];
  /** By page. Progress is filed by call or URL, so that newer replaces older. */
  #outboxes = new Map<string, Map<unknown, Report>>();
  /** See `Envelope.lastChangeId`. */
  #lastChangeId: string | undefined;
  #openIds: Promise<Set<string>> | undefined;
  /** The next message, until it is posted. */
  #next: { post(): void; withinMs: number } | undefined;

  constructor(private readonly name: string) {}

  /** It leads its message, so that no page keeps a reply that a change outdates. */
  broadcast(report: Report): void {
    this.#changes.push(report);
    if (report.change) this.#lastChangeId = crypto.randomUUID();
    this.#schedule(0);
  }

  /** The pages that are open. Those who ask together share one look. */
  openIds(): Promise<Set<string>> {
    this.#openIds ??= allPages().then((pages) => {
      this.#openIds = undefined;
      return new Set(pages.map(({ id }) => id));
    });
    return this.#openIds;
  }

  tell(pageId: string, report: Report, priority?: Priority): void {
    const { progress, id, url, partition } = report;
    const outbox = this.#outboxes.get(pageId) ?? new Map();
    this.#outboxes.set(pageId, outbox.set(progress ? (id ?? url) : report, report));
    if (partition !== undefined) this.#lastChangeId = crypto.randomUUID();
    const progressMs = priority === 'low' ? BACKGROUND_PROGRESS_MS : PROGRESS_MS;
    this.#schedule(progress ? progressMs : 0);
  }

  /**
   * Sends bytes through a port, which Chromium does without copying them. A port overtakes all other
   * messages, so it will do only if the page has `received` the latest change. Gives whether it did.
   */
  tellByPort(port: MessagePort, received: string | undefined, reports: Report[]): boolean {
    const buffers = reports.flatMap(transfersOf);
    const upToDate = this.#lastChangeId === undefined || this.#lastChangeId === received;
    if (buffers.length === 0 || !upToDate) return false;
    port.postMessage(envelope(this.name, reports), buffers);
    return true;
  }

  #schedule(withinMs: number): void {
    if (!this.#next) {
      const { promise: due, resolve: post } = Promise.withResolvers<void>();
      this.#next = { post, withinMs: Infinity };
      this.posted = Promise.all([due, this.posted])
        .then(() => this.#postAll())
        .catch(console.error);
    }
    if (withinMs < this.#next.withinMs) {
      this.#next.withinMs = withinMs;
      setTimeout(this.#next.post, withinMs);
    }
  }

  async #postAll(): Promise<void> {
    const changes = this.#changes;
    const outboxes = this.#outboxes;
    const lastChangeId = this.#lastChangeId;
    this.#changes = [];
    this.#outboxes = new Map();
    this.#next = undefined;

    const pages = await (changes.length > 0
      ? allPages()
      : Promise.all([...outboxes.keys()].map((id) => self.clients.get(id))));
    for (const page of pages) {
      if (!page) continue;
      const reports = [...changes, ...(outboxes.get(page.id)?.values() ?? [])];
      page.postMessage(envelope(this.name, reports, lastChangeId), reports.flatMap(transfersOf));
    }
  }
}

function allPages(): Promise<readonly Client[]> {
  return self.clients.matchAll({ includeUncontrolled: true, type: 'all' });
}

function transfersOf({ result, task }: Report): Transferable[] {
  if (task) return [task.port];
  const bytes = (result as GetResult | undefined)?.bytes;
  return bytes instanceof ArrayBuffer ? [bytes] : [];
}
