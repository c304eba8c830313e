import { within } from '../../common/async/time.js';
import type { Change } from '../../common/changes/change.js';
import { unpackError } from '../../common/errors.js';
import type { Report } from '../../common/messages/protocol.js';
import type { Task } from '../../common/messages/tasks.js';
import { eventFor } from '../events.js';
import { Connection } from '../link/connection.js';
import { noteRevocation } from '../link/last-revocation.js';
import type { ClientConfig } from '../options.js';
import { steadilyByUrl } from '../progress.js';
import { absoluteUrl } from '../urls.js';
import { PlainImages } from './plain-images.js';
import { ShownImages } from './shown-images.js';

/** An image that never ends must not keep the worker from being registered. */
const LOAD_MS = 5000;

interface PageListeners {
  onTask(task: Task, page: Page): Promise<void>;
  /** For the images that were loaded before the worker had control. */
  onMissed(urls: string[], page: Page): void;
}

/** What the clients of one cache share in a page: the connection, and the page's plain images. */
export class Page {
  readonly connection: Connection;
  readonly closed: AbortSignal;
  /** These three need a document, which a server and a dedicated worker lack. */
  readonly loaded: Promise<unknown> | undefined = globalThis.document && afterLoad();
  readonly shown: ShownImages | undefined;
  readonly plainImages: PlainImages | undefined;
  readonly reportProgress = steadilyByUrl((url, progress) =>
    this.emit('progress', { url, ...progress }),
  );
  /** Each drops the pixels that a change has made out of date, and gives whether there were any. */
  readonly invalidators = new Set<(change: Change) => boolean>();
  /** Another listener in the worker answers this page's images. */
  isBypassed = false;
  /** No script can read one that came in a response header, but the worker sees it in a probe. */
  referrerPolicy: string | undefined;
  readonly #clients = new Set<EventTarget>();
  readonly #closer = new AbortController();
  #changeCount = 0;

  /** `config` is that of the first client. */
  constructor(
    readonly config: ClientConfig,
    private readonly listeners: PageListeners,
  ) {
    const { signal } = this.#closer;
    const registerAfter = config.registersLate ? this.loaded : undefined;
    const connection = new Connection({ ...config, registerAfter }, signal, {
      onReport: (report) => void this.#receive(report),
      invalidate: (change) => [...this.invalidators].map((drop) => drop(change)).includes(true),
      onChanged: (change) => this.#announce(change),
      emit: (type, detail) => this.emit(type, detail),
    });
    this.closed = signal;
    this.connection = connection;
    if (!this.loaded) return;

    const onMissed = (urls: string[]): void => listeners.onMissed(urls, this);
    const { supportsWorkers } = connection.transport;
    this.shown = supportsWorkers ? new ShownImages(onMissed, signal) : undefined;
    const reachesWorker = (): boolean => this.isControlled && !this.isBypassed;
    const plainImages = new PlainImages(connection, this.shown, reachesWorker);
    this.plainImages = plainImages;
    // No message reaches a page while it is in the back/forward cache.
    addEventListener('pageshow', ({ persisted }) => persisted && connection.resync(), { signal });
    addEventListener('pagehide', ({ persisted }) => persisted && plainImages.hideWatched(), {
      signal,
    });
  }

  /** The last client to close closes the connection. */
  addClient(client: EventTarget, closed: AbortSignal): void {
    this.#clients.add(client);
    closed.addEventListener('abort', () => {
      this.#clients.delete(client);
      if (this.#clients.size === 0) this.#closer.abort();
    });
  }

  get isControlled(): boolean {
    return this.connection.transport.supportsWorkers && !!navigator.serviceWorker.controller;
  }

  /** Fires an event on every client. */
  emit(type: string, detail?: object): void {
    for (const client of [...this.#clients])
      client.dispatchEvent(new CustomEvent(type, { detail }));
  }

  /** See `ImageClient.freshUrl`. */
  freshUrl(url: string | URL): string {
    const absolute = absoluteUrl(url);
    return this.#changeCount === 0 ? absolute : `${absolute}#${this.#changeCount}`;
  }

  /** The app hears of a change only when a new `<img>` would no longer show the old picture. */
  async #announce(change: Change): Promise<void> {
    this.#changeCount++;
    await this.plainImages?.flush();
    const event = eventFor(change);
    if (event) this.emit(...event);
  }

  async #receive({ task, recall, referrerPolicy, url, progress, error }: Report): Promise<void> {
    if (url && progress) this.reportProgress(url, progress);
    if (url && error) this.emit('error', unpackError(error));
    if (referrerPolicy !== undefined) this.referrerPolicy = referrerPolicy || undefined;
    if (task) await this.listeners.onTask(task, this);
    if (recall && (await this.plainImages?.revoke(recall)))
      noteRevocation(this.config.name, recall.at);
  }
}

function afterLoad(): Promise<unknown> {
  const loading = new Promise((resolve) => addEventListener('load', resolve));
  return document.readyState === 'complete' ? Promise.resolve() : within(LOAD_MS, loading);
}
