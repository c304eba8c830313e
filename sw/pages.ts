import { type Change, envelope, type GetResult, type Report } from '../common/messages.js';

declare const self: ServiceWorkerGlobalScope;

/** Progress is worth a message about once a frame. */
const PROGRESS_MS = 25;

/** Everything that the worker says to pages: in order, and batched into one message a task. */
export interface Pages {
  /** Settles once all that was said so far is posted. */
  posted: Promise<void>;
  /** Counts what no later reply may overtake: changes, and corrections of the partition. */
  news: number;
  tell(pageId: string, report: Report): void;
  /** Goes out ahead of the replies in its batch, so no page keeps a reply that it outdates. */
  tellAll(change: Change): void;
}

export function buffersOf({ result }: Report): ArrayBuffer[] {
  const bytes = (result as GetResult | undefined)?.bytes;
  return bytes instanceof ArrayBuffer ? [bytes] : [];
}

/** Posts reports as one message, and transfers their bytes. */
export function post(to: Client | MessagePort, name: string, reports: Report[]): void {
  to.postMessage(envelope(name, reports), reports.flatMap(buffersOf));
}

export function createPages(name: string): Pages {
  /** By page, and there progress by call or URL, so that newer takes the place of older. */
  let outboxes = new Map<string, Map<unknown, Report>>();
  const changes: Report[] = [];
  let hurry: (() => void) | undefined;

  async function postAll(): Promise<void> {
    const [own, everyone] = [outboxes, changes.splice(0)];
    [outboxes, hurry] = [new Map(), undefined];
    const all = await (everyone.length
      ? self.clients.matchAll({ includeUncontrolled: true, type: 'all' })
      : Promise.all([...own.keys()].map((id) => self.clients.get(id))));
    for (const page of all) {
      if (page) post(page, name, [...everyone, ...(own.get(page.id)?.values() ?? [])]);
    }
  }

  function schedule({ progress, change, partition }: Report): void {
    if (change || partition !== undefined) pages.news++;
    if (!hurry) {
      const due = new Promise<void>((resolve) => {
        hurry = resolve;
        setTimeout(resolve, PROGRESS_MS);
      });
      pages.posted = Promise.all([due, pages.posted]).then(postAll).catch(console.error);
    }
    if (!progress) setTimeout(hurry as () => void);
  }

  const pages: Pages = {
    posted: Promise.resolve(),
    news: 0,
    tell(pageId, report) {
      const key = report.progress ? (report.id ?? report.url) : report;
      outboxes.set(pageId, (outboxes.get(pageId) ?? new Map()).set(key, report));
      schedule(report);
    },
    tellAll(change) {
      changes.push({ change });
      schedule({ change });
    },
  };
  return pages;
}
