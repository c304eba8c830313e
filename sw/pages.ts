import { envelope, type GetResult, type Report } from '../common/messages.js';

declare const self: ServiceWorkerGlobalScope;

/** Progress is worth a message about once a frame. */
const PROGRESS_MS = 25;

/** What the worker says to pages, but for bytes through a port: in order, one message a task. */
export interface Pages {
  /** Settles once all that was said so far is posted. */
  posted: Promise<void>;
  /** Counts changes and corrections of the partition. A call that saw one must reply behind it. */
  news: number;
  /** With no page it is for all, and leads its batch, so no page keeps a reply that it outdates. */
  tell(report: Report, pageId?: string): void;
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
  /** Each with its page, or none for all. Progress is by call or URL, so newer replaces older. */
  const outbox = new Map<unknown, [report: Report, pageId?: string]>();
  let hurry: (() => void) | undefined;

  async function postAll(): Promise<void> {
    const due = [...outbox.values()];
    outbox.clear();
    hurry = undefined;
    for (const page of await self.clients.matchAll({ includeUncontrolled: true, type: 'all' })) {
      const reports = [undefined, page.id].flatMap((to) =>
        due.flatMap(([report, pageId]) => (pageId === to ? report : [])),
      );
      if (reports.length) post(page, name, reports);
    }
  }

  const pages: Pages = {
    posted: Promise.resolve(),
    news: 0,
    tell(report, pageId) {
      const { progress, id, url, change, partition } = report;
      outbox.set(progress ? `${pageId} ${id ?? url}` : report, [report, pageId]);
      if (change || partition !== undefined) pages.news++;
      if (!hurry) {
        const due = new Promise<void>((resolve) => {
          hurry = resolve;
          setTimeout(resolve, PROGRESS_MS);
        });
        pages.posted = Promise.all([due, pages.posted]).then(postAll).catch(console.error);
      }
      if (!progress) setTimeout(hurry as () => void);
    },
  };
  return pages;
}
