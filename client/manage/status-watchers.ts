import type { DiskStatus } from '../../common/messages/protocol.js';
import type { ClientContext } from '../context.js';
import { parseLoad } from '../load-request.js';
import { oncePer } from '../once.js';
import { callSafely } from '../progress.js';
import { diskStatus, NOT_STORED } from './queries.js';

type Listener = (status: DiskStatus) => void;

interface Watched {
  /** Each with the JSON of the status that it last got. */
  listeners: Map<{ listener: Listener }, string | undefined>;
  isPending?: boolean;
  /** Counts the reads, since only the latest may be told. */
  reads: number;
}

/** `watchStatus`. It reads an image's status anew whenever an event names that image. */
class StatusWatchers {
  readonly #byUrl = new Map<string, Watched>();

  constructor(private readonly client: ClientContext) {
    client.addEventListener('change', ({ detail }) => void this.#readAll(detail.urls));
    // A download that ends with nothing stored fires no `change`.
    const noteEnd = (event: Event): void => {
      const { url = '', loaded, total } = (event as CustomEvent).detail;
      if (loaded === total && this.#byUrl.get(url)?.isPending) void this.#read(url);
    };
    for (const type of ['error', 'abandoned', 'progress']) client.addEventListener(type, noteEnd);
  }

  add(url: string, listener: Listener, stopped: AbortSignal): void {
    const watched: Watched = this.#byUrl.get(url) ?? { listeners: new Map(), reads: 0 };
    const subscription = { listener };
    this.#byUrl.set(url, watched);
    watched.listeners.set(subscription, undefined);
    void this.#read(url);
    stopped.addEventListener('abort', () => {
      watched.listeners.delete(subscription);
      if (watched.listeners.size === 0) this.#byUrl.delete(url);
    });
  }

  async #readAll(changed: string[] | undefined): Promise<void> {
    const urls = [...this.#byUrl.keys()];
    const named = changed && new Set(changed);
    const { names } = this.client.page.connection;
    if (named) await names.learn(urls);
    for (const url of urls) {
      if (!named || names.of(url).some((name) => named.has(name))) void this.#read(url);
    }
  }

  async #read(url: string): Promise<void> {
    const watched = this.#byUrl.get(url);
    if (!watched) return;
    const read = ++watched.reads;
    // While storage fails, nothing shows offline.
    const status = await diskStatus(this.client, parseLoad(url, {})).catch(() => NOT_STORED);
    if (read !== watched.reads) return;
    watched.isPending = status.pending;
    const json = JSON.stringify(status);
    for (const [subscription, last] of watched.listeners) {
      if (last === json) continue;
      watched.listeners.set(subscription, json);
      callSafely(subscription.listener, { ...status });
    }
  }
}

export const watchersOf = oncePer((client: ClientContext) => new StatusWatchers(client));
