import type { TaskArgs, TaskName, TaskResult } from '../../common/messages/tasks.js';
import { VERSION } from '../../common/messages/versions.js';
import type { Remembered, Store } from '../store/store.js';
import type { Pages } from './pages.js';

declare const self: ServiceWorkerGlobalScope;

/** A page that is working on a task is asked this often whether it is still there. */
const CHECK_MS = 500;
/** One that has been silent for this long is frozen or gone, and its tasks are given up. */
const MAX_SILENT_CHECKS = 4;
const MAX_TASK_MS = 60_000;
/** With more than this, those that have closed are dropped. */
const MANY_PAGES = 20;
const SHOW_PARAMETER = 'oic-show';

interface Busy {
  tasks: Map<string, { sentAt: number; end(result?: unknown): void }>;
  silentChecks: number;
}

/** The pages that take tasks. A worker forgets all else when it is stopped, and pages stay open. */
class TaskPages implements Remembered<Map<string, string | undefined>> {
  changed = false;
  /** Each with the worker's version, if it has said that it has the same. */
  ids = new Map<string, string | undefined>();

  snapshot(): Map<string, string | undefined> {
    return this.ids;
  }

  restore(saved: Map<string, string | undefined>): void {
    this.ids = new Map([...saved, ...this.ids]);
  }
}

/** Asks pages to do what a worker cannot. No task fails: it gives `undefined` instead. */
export class PageTasks {
  readonly #taskPages: TaskPages;
  readonly #busy = new Map<string, Busy>();
  readonly #toShow = new Map<string, Response>();

  constructor(
    private readonly pages: Pages,
    private readonly store: Store,
  ) {
    this.#taskPages = store.remember('pages', new TaskPages());
  }

  /** Notes that a page takes tasks. Settles when that is saved. */
  async register(pageId: string, isSameVersion: boolean): Promise<void> {
    const { ids } = this.#taskPages;
    const version = isSameVersion ? VERSION : undefined;
    if (ids.has(pageId) && ids.get(pageId) === version) return;
    const earlier = ids.size > MANY_PAGES ? [...ids.keys()] : [];
    ids.set(pageId, version);
    const open = earlier.length > 0 ? await this.pages.openIds() : undefined;
    for (const id of earlier) if (!open?.has(id)) this.#dismiss(id);
    this.#taskPages.changed = true;
    await this.store.writeBehind();
  }

  /** A page of another version only confirms changes. */
  takesTasks(pageId: string): boolean {
    return this.#taskPages.ids.get(pageId) === VERSION;
  }

  /** Whether this site's pages start a client. A page asks for its first images before it does. */
  get hasClients(): boolean {
    return this.#taskPages.ids.size > 0;
  }

  /** Any message shows that a page is running. */
  heard(pageId: string): void {
    const busy = this.#busy.get(pageId);
    if (busy) busy.silentChecks = 0;
  }

  done(pageId: string, id: string, result: unknown): void {
    this.#busy.get(pageId)?.tasks.get(id)?.end(result);
  }

  async ask<Name extends TaskName>(
    pageId: string,
    name: Name,
    args: TaskArgs<Name>,
    transfer: Transferable[] = [],
  ): Promise<TaskResult<Name>> {
    if (name !== 'confirm' && !this.takesTasks(pageId)) return undefined;
    const id = crypto.randomUUID();
    const busy = this.#busy.get(pageId) ?? this.#watch(pageId);
    const { port1, port2: port } = new MessageChannel();
    port1.postMessage(args, transfer);
    const result = await new Promise((end) => {
      busy.tasks.set(id, { sentAt: performance.now(), end });
      this.pages.tell(pageId, { task: { id, name, port } });
    });
    busy.tasks.delete(id);
    port1.close();
    return result as TaskResult<Name>;
  }

  /** Settles when every other page has acted on the changes that it was told of. */
  async confirmAll(exceptPageId: string): Promise<void> {
    const { ids } = this.#taskPages;
    const others = [...ids.keys()].filter((id) => id !== exceptPageId);
    if (others.length === 0) return;
    const open = await this.pages.openIds();
    await Promise.all(
      others.map((id) => (open.has(id) ? this.ask(id, 'confirm', undefined) : this.#dismiss(id))),
    );
  }

  /** What an `<img>` makes of a response, in this page or else in any that takes tasks. */
  async measure(pageId: string, response: Response): Promise<TaskResult<'measure'>> {
    // At once, as its page is about to get it. Nobody must be left holding a branch of a stream.
    if (this.#taskPages.ids.size === 0) return undefined;
    const branch = response.clone();
    const taskPage = this.takesTasks(pageId) ? pageId : await this.#anyTaskPage();
    const url = new URL(self.location.href);
    url.searchParams.set(SHOW_PARAMETER, crypto.randomUUID());
    this.#toShow.set(url.href, branch);
    const size = await this.ask(taskPage, 'measure', { url: url.href });
    // If it is still there, the page's request never came, and its failure says nothing.
    return this.#toShow.delete(url.href) ? undefined : size;
  }

  /** The response for the request that `measure` has had a page make. */
  takeShown(url: string): Response | undefined {
    const response = this.#toShow.get(url);
    this.#toShow.delete(url);
    return response;
  }

  async #anyTaskPage(): Promise<string> {
    const ids = [...this.#taskPages.ids.keys()];
    const open = ids.length > 0 ? await this.pages.openIds() : undefined;
    return ids.findLast((id) => open?.has(id) && this.takesTasks(id)) ?? '';
  }

  #dismiss(pageId: string): void {
    this.#taskPages.changed = this.#taskPages.ids.delete(pageId) || this.#taskPages.changed;
  }

  #watch(pageId: string): Busy {
    const busy: Busy = { tasks: new Map(), silentChecks: 0 };
    this.#busy.set(pageId, busy);
    const timer = setInterval(() => {
      const isSilent = ++busy.silentChecks > MAX_SILENT_CHECKS;
      if (isSilent) this.#dismiss(pageId);
      for (const { sentAt, end } of busy.tasks.values()) {
        if (isSilent || performance.now() - sentAt > MAX_TASK_MS) end();
      }
      // The page answers this with a `hello`, which also registers it again.
      if (busy.tasks.size > 0) this.pages.tell(pageId, { keepAlive: true });
      if (busy.tasks.size > 0 && !isSilent) return;
      clearInterval(timer);
      this.#busy.delete(pageId);
    }, CHECK_MS);
    return busy;
  }
}
