import type { DiskStatus } from '../../common/messages/protocol.js';
import type { Aliases } from '../link/aliases.js';
import type { ClientEventMap, TypedEventTarget } from './events.js';
import { callSafely } from './progress.js';

type Listener = (status: DiskStatus) => void;

interface Watched {
  /** Each with the JSON of the status that it last got. */
  listeners: Map<{ listener: Listener }, string | undefined>;
  isPending?: boolean;
  /** Counts the reads, since only the latest may be told. */
  reads: number;
}

/** `watchStatus`. It reads an image's status anew whenever an event names that image. */
export class StatusWatchers {
  readonly #byUrl = new Map<string, Watched>();

  #isListening = false;

  constructor(
    private readonly events: TypedEventTarget<ClientEventMap>,
    private readonly names: Aliases,
    private readonly statusOf: (url: string) => Promise<DiskStatus>,
  ) {}

  #listen(): void {
    const { events } = this;
    this.#isListening = true;
    events.addEventListener('change', ({ detail }) => void this.#readAll(detail.urls));
    events.addEventListener('error', ({ detail }) => this.noteEnd(detail.url));
    events.addEventListener('progress', ({ detail }) => {
      if (detail.loaded === detail.total) this.noteEnd(detail.url);
    });
  }

  /** A download that ends with nothing stored fires no `change`. */
  noteEnd(url = ''): void {
    if (this.#byUrl.get(url)?.isPending) void this.#read(url);
  }

  add(url: string, listener: Listener, stopped: AbortSignal): void {
    if (stopped.aborted) return;
    if (!this.#isListening) this.#listen();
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
    if (named) await this.names.learn(urls);
    for (const url of urls) {
      if (!named || this.names.of(url).some((name) => named.has(name))) void this.#read(url);
    }
  }

  async #read(url: string): Promise<void> {
    const watched = this.#byUrl.get(url);
    if (!watched) return;
    const read = ++watched.reads;
    // While storage fails, nothing shows offline.
    const status = await this.statusOf(url).catch(() => NOT_STORED);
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

const NOT_STORED: DiskStatus = { stored: false, original: false, pinned: false, pending: false };
