import { Gate } from '../../common/async/gate.js';
import { within } from '../../common/async/time.js';
import { ImageCacheError } from '../../common/errors.js';
import type { Args, Op, Partition, Report, Result } from '../../common/messages/protocol.js';
import { nextSetupError } from '../../common/messages/setup-error.js';
import { lastRevocation } from './last-revocation.js';
import { activeRegistration, scopeOf, type WorkerSource, workerContainer } from './registration.js';
import { type CallOptions, Unreachable, WorkerLink } from './worker-link.js';

export type Mode = 'worker' | 'direct';

export interface TransportOptions extends WorkerSource {
  /** The name of the worker's cache. */
  name: string;
  /** On a first visit, nothing is registered until this settles. */
  registerAfter: Promise<unknown> | undefined;
}

interface TransportListeners {
  isUserNamed(): boolean;
  onReport(report: Report): void;
  onConnected(hello: Result<'hello'>, wasDirect: boolean): void;
  onNewWorker(): void;
  onDirect(): void;
  onError(error: ImageCacheError): void;
}

/** How long images wait for a worker that is still installing. */
const INSTALL_MS = 10_000;
/** How long after a failed registration the worker's own account of it may still arrive. */
const SETUP_ERROR_MS = 200;
const LAST_WORKER_MS = 3000;

/** Finds the worker, and sends it each call for as long as it answers. */
export class Transport {
  /** Settles when it is known whether the page has a worker. */
  readonly ready: Promise<Mode>;
  /** Opens when calls have a way to go. With no worker in sight, that is before `ready`. */
  readonly started = new Gate();
  /** Open while the worker answers. */
  readonly connected = new Gate();
  /** Set while a worker has images that this page cannot reach, so that no change seems made. */
  error: ImageCacheError | undefined;
  readonly #link: WorkerLink | undefined;
  #connecting: Promise<void> | undefined;
  #hasReportedFailure = false;

  constructor(
    private readonly options: TransportOptions,
    private readonly closed: AbortSignal,
    private readonly listeners: TransportListeners,
  ) {
    const container = workerContainer();
    if (container) {
      const onReport = (report: Report): void => this.#receive(report);
      this.#link = new WorkerLink(container, options.name, onReport, closed);
      const onNewWorker = (): void => {
        listeners.onNewWorker();
        this.#greet();
      };
      container.addEventListener('controllerchange', onNewWorker, { signal: closed });
      container.ready.then(
        () => this.#reconnect(),
        () => {},
      );
    }
    this.ready = this.#firstConnection();
  }

  get mode(): Mode | undefined {
    if (this.connected.isOpen) return 'worker';
    return this.started.isOpen ? 'direct' : undefined;
  }

  get hasOtherVersion(): boolean {
    return !!this.#link?.hasOtherVersion;
  }

  get greeting(): Args<'hello'> {
    return {
      lastRecall: lastRevocation(this.options.name),
      tasks: true,
      isNamed: this.listeners.isUserNamed(),
    };
  }

  get expectsWorker(): boolean {
    return this.supportsWorkers && this.options.serviceWorker !== false;
  }

  async scope(): Promise<string | undefined> {
    return this.#link?.registration?.scope ?? scopeOf(this.options);
  }

  /** On a site that has removed the library, only its last worker can ask the `partition` option. */
  async askLastWorker(): Promise<Partition | undefined> {
    const { serviceWorker, name } = this.options;
    const registration = serviceWorker === false && (await workerContainer()?.getRegistration());
    if (!registration) return undefined;
    const { port1, port2 } = new MessageChannel();
    const answer = new Promise<MessageEvent>((onmessage) => Object.assign(port1, { onmessage }));
    registration.active?.postMessage({ whoIsSignedIn: name }, [port2]);
    return (await within(LAST_WORKER_MS, answer))?.data;
  }

  /** Whether this page can have a worker at all. */
  get supportsWorkers(): boolean {
    return this.#link !== undefined;
  }

  /** `undefined` if there is no worker. */
  async call<O extends Op>(
    op: O,
    args: Args<O>,
    options?: CallOptions,
  ): Promise<Result<O> | undefined> {
    try {
      return this.mode === 'worker' ? await this.#link?.call(op, args, options) : undefined;
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      this.#fail(error);
      this.#reconnect();
      return undefined;
    }
  }

  async #firstConnection(): Promise<Mode> {
    // Until it is shown, a page can neither register a worker nor send it a message.
    if (isPrerendering())
      await new Promise((resolve) => document.addEventListener('prerenderingchange', resolve));
    const { registerAfter } = this.options;
    if (registerAfter && (await this.#isFirstVisit())) {
      // The worker's script would take bandwidth from the first paint. Calls go on without it.
      this.#goDirect();
      await registerAfter;
    }
    await within(INSTALL_MS, this.#connect());
    if (this.mode === 'worker') return 'worker';
    this.#fail(new Error('It is still installing.'));
    return 'direct';
  }

  async #isFirstVisit(): Promise<boolean> {
    const container = workerContainer();
    if (!container || container.controller) return false;
    return !(await container.getRegistration().catch(() => undefined));
  }

  #receive(report: Report): void {
    this.#reconnect();
    if (report.keepAlive) this.#greet();
    else this.listeners.onReport(report);
  }

  /** Gives a busy worker the event that keeps it running, and introduces this page to a new one. */
  #greet(): void {
    if (this.mode === 'worker') this.call('hello', this.greeting).catch(() => {});
    else this.#reconnect();
  }

  #reconnect(): void {
    if (this.mode === 'worker') return;
    // An attempt that is under way may be about to fail for a reason that no longer holds.
    void Promise.resolve(this.#connecting).then(() => {
      if (this.mode === 'direct' && !this.closed.aborted) void this.#connect();
    });
  }

  #connect(): Promise<void> {
    this.#connecting ??= this.#handshake()
      .catch((reason) => this.#fail(reason))
      .finally(() => {
        this.#connecting = undefined;
      });
    return this.#connecting;
  }

  async #handshake(): Promise<void> {
    const link = this.#link;
    if (!link) throw new Error('There is none here. They need a page, on HTTPS or localhost.');
    link.registration = await this.#findWorker();
    const hello = await link.call('hello', this.greeting, { signal: this.closed });

    const wasDirect = this.mode === 'direct';
    this.error = undefined;
    this.#hasReportedFailure = false;
    this.connected.open();
    this.started.open();
    this.listeners.onConnected(hello, wasDirect);
  }

  async #findWorker(): Promise<ServiceWorkerRegistration> {
    const listening = new AbortController();
    const setupError = nextSetupError(listening.signal);
    try {
      const onAbsent = (): void => this.#goDirect();
      return await activeRegistration(navigator.serviceWorker, this.options, onAbsent);
    } catch (cause) {
      this.#goDirect();
      const reason = await within(SETUP_ERROR_MS, setupError);
      throw reason ? new Error(`Its script threw: ${reason}`, { cause }) : cause;
    } finally {
      listening.abort();
    }
  }

  #goDirect(): void {
    this.connected.close();
    this.started.open();
    this.listeners.onDirect();
  }

  #fail(cause: Error): void {
    const message = `Images are not stored, as the service worker cannot be used. ${cause.message}`;
    const error = new ImageCacheError('invalid', message, { cause });
    if (cause instanceof Unreachable && this.mode === 'worker') this.error ??= error;
    this.#goDirect();

    if (this.#hasReportedFailure || this.closed.aborted) return;
    this.#hasReportedFailure = true;
    if (globalThis.document) console.warn(`offline-image-cache: ${message}`);
    this.listeners.onError(error);
  }
}

function isPrerendering(): boolean {
  return !!(globalThis.document as { prerendering?: boolean } | undefined)?.prerendering;
}
