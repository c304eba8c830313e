import { ImageCacheError } from '../../common/errors.js';
import type { Size } from '../../common/image/fit.js';
import type { DiskStatus, DownloadProgress, Explanation } from '../../common/messages/protocol.js';
import type { Connection, Snapshot } from '../link/connection.js';
import type { FetchRequest } from '../link/request.js';
import { flagOversizedImages } from './debug.js';
import { lackedHeaders, storeEarlyImages } from './early-images.js';
import type { ClientEventMap, TypedEventTarget } from './events.js';
import { explain } from './explain.js';
import { Fetcher } from './fetcher.js';
import type { ControlConfig } from './options.js';
import type { PlainImages } from './plain-images.js';
import { Prefetcher } from './prefetch.js';
import { BYPASSED, Probe } from './probe.js';
import { notePolicy } from './referrer.js';
import { requestFor } from './request.js';
import type { ShownImages } from './shown-images.js';
import { StatusWatchers } from './status-watchers.js';

/** What the services use of their control. */
export interface Host extends TypedEventTarget<ClientEventMap> {
  readonly config: ControlConfig;
  readonly closed: AbortSignal;
  readonly connection: Connection;
  readonly shown: ShownImages | undefined;
  readonly plainImages: PlainImages | undefined;
  statusOf(request: FetchRequest): Promise<DiskStatus>;
  reportError(error: ImageCacheError): void;
  reportProgress(url: string, progress: DownloadProgress): void;
}

/** The parts of a control that download or diagnose. A page can start without them. */
export class Services {
  readonly fetcher: Fetcher;
  readonly prefetcher: Prefetcher;
  readonly statusWatchers: StatusWatchers;
  readonly notePolicy = notePolicy;
  /** Another listener in the worker answers this page's images. */
  isBypassed = false;
  readonly #probe: Probe | undefined;

  constructor(private readonly host: Host) {
    const { config, closed, connection, shown } = host;
    const onError = (error: ImageCacheError): void => host.reportError(error);
    this.prefetcher = new Prefetcher(connection, config.concurrency, onError);
    this.fetcher = new Fetcher(config, connection, closed, {
      onProgress: (url, progress) => host.reportProgress(url, progress),
      onNoImage: (url) => this.statusWatchers.noteEnd(url),
      whenReady: () => this.#probe?.reach() ?? connection.whenConnected(),
    });
    this.statusWatchers = new StatusWatchers(host, connection.names, (url) =>
      host.statusOf(requestFor(url, {})),
    );
    if (config.debug && globalThis.document) flagOversizedImages(closed);

    this.#probe = shown && new Probe(connection);
    if (!this.#probe) return;
    const checkReach = (): void => void this.#checkReach();
    navigator.serviceWorker.addEventListener('controllerchange', checkReach, { signal: closed });
    checkReach();
    this.#deleteSharedIfAlone().catch(() => {});
  }

  explain(url: string): Promise<Explanation> {
    return explain(url, this.host.connection, this.#probe, this.host.shown);
  }

  async measure(url: string): Promise<Size | 'broken' | undefined> {
    return this.#probe?.measure(url);
  }

  /** For images that the page showed before the worker had control. */
  async catchUpWith(missed: string[], asked: Promise<Snapshot>): Promise<void> {
    const { connection, plainImages } = this.host;
    if (navigator.serviceWorker.controller) {
      await connection.whenConnected();
      // It has had control all along, and has missed nothing.
      if (connection.sawNavigation) return;
    }
    void storeEarlyImages(missed, asked, this.fetcher);
    await connection.whenConnected();
    const urls = await lackedHeaders(missed, connection);
    if (urls.length === 0 || (await this.#probe?.reach()) === 'bypassed') return;
    await plainImages?.revoke({ urls, at: Date.now(), late: true });
  }

  /** Only a page can tell that no other app is left to take its images from there. */
  async #deleteSharedIfAlone(): Promise<void> {
    const { connection } = this.host;
    await connection.whenConnected();
    if ((await connection.scope()) === `${location.origin}/`) return;
    const apps = await navigator.serviceWorker.getRegistrations();
    if (apps.length === 1) await connection.call('deleteShared', {});
  }

  async #checkReach(): Promise<void> {
    const { closed } = this.host;
    const reach = await this.#probe?.reach();
    const wasBypassed = this.isBypassed;
    this.isBypassed = reach === 'bypassed';
    if (!this.isBypassed || wasBypassed || closed.aborted) return;
    console.warn(`offline-image-cache: ${BYPASSED}`);
    this.host.reportError(new ImageCacheError('invalid', BYPASSED));
  }
}
