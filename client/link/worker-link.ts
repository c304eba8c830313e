import { ImageCacheError, unpackError } from '../../common/errors.js';
import { randomId } from '../../common/id.js';
import {
  type Args,
  type Call,
  type DownloadProgress,
  type Envelope,
  envelope,
  isEnvelope,
  type Op,
  type Report,
  type Result,
} from '../../common/messages/protocol.js';
import {
  isFrozen,
  isFrozenReport,
  VERSION,
  versionMismatch,
} from '../../common/messages/versions.js';

export interface CallOptions {
  signal?: AbortSignal;
  onProgress?(progress: DownloadProgress): void;
  /** Gives the arguments anew if the call has to be sent again, since a stopped worker forgets. */
  currentArgs?(): Call['args'];
}

/** Thrown when the worker is of no use. */
export class Unreachable extends Error {}

interface OpenCall extends CallOptions {
  call: Call;
  timesSent: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

const HEARTBEAT_MS = 1000;
/** Beats rather than seconds, so that time spent frozen does not count. */
const MAX_SILENT_BEATS = 6;
const MAX_SENDS = 8;

/**
 * Calls to the worker, batched into one message a task. A worker can be stopped at any time and
 * without notice, so while calls are open it is asked at each heartbeat which of them it has lost.
 * A Web Lock could tell that too, but Firefox stops a worker that gets no message for a minute.
 */
export class WorkerLink {
  registration: ServiceWorkerRegistration | undefined;
  /** Begins the id of every call, because other clients in this page hear our replies too. */
  readonly #id = randomId();
  readonly #openCalls = new Map<string, OpenCall>();
  /** Each port stays open until a heartbeat finds that its calls have ended. */
  readonly #ports = new Map<MessagePort, Call[]>();
  #outbox: Call[] = [];
  #callCount = 0;
  /** The last change that the worker has told this page of. See `Envelope.lastChangeId`. */
  #lastChangeId: string | undefined;
  /** The last worker that was heard to have another version. */
  #otherVersion: MessageEventSource | null | undefined;
  #silentBeats = 0;
  #heartbeat: ReturnType<typeof setInterval> | undefined;

  constructor(
    container: ServiceWorkerContainer,
    private readonly name: string,
    private readonly onReport: (report: Report) => void,
    closed: AbortSignal,
  ) {
    const onMessage = ({ data, source }: MessageEvent): void => {
      // Every worker on the origin tells every page, and another app's has another script.
      const scripts = [this.registration?.active, container.controller].flatMap(
        (own) => own?.scriptURL ?? [],
      );
      const isOwn = scripts.includes((source as ServiceWorker).scriptURL);
      if (!this.#isOurs(data) || !isOwn) return;
      if (data.release !== VERSION) this.#noteOtherVersion(source);
      this.#lastChangeId = data.lastChangeId;
      this.#receive(data);
    };
    container.addEventListener('message', onMessage, { signal: closed });
    container.startMessages();
    closed.addEventListener('abort', () => this.#failAll(closed.reason));
  }

  /** If so, it takes only the frozen calls. */
  get hasOtherVersion(): boolean {
    return !!this.#otherVersion && this.#otherVersion === this.registration?.active;
  }

  async call<O extends Op>(op: O, args: Args<O>, options: CallOptions = {}): Promise<Result<O>> {
    const { signal } = options;
    signal?.throwIfAborted();
    if (this.hasOtherVersion && !isFrozen(op)) throw versionMismatch();
    const id = `${this.#id}.${this.#callCount++}`;
    const call = { id, op, args };
    const cancel = (): void => {
      this.#openCalls.get(id)?.reject(signal?.reason);
      this.#post({ id: `${id}.cancel`, op: 'cancel', args: { id } });
    };

    signal?.addEventListener('abort', cancel);
    try {
      const result = await new Promise((resolve, reject) => {
        this.#openCalls.set(id, { ...options, call, timesSent: 1, resolve, reject });
        this.#post(call);
        this.#heartbeat ??= setInterval(() => this.#beat(), HEARTBEAT_MS);
      });
      return result as Result<O>;
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#openCalls.delete(id);
    }
  }

  #post(call: Call): void {
    if (this.#outbox.length === 0) queueMicrotask(() => this.#sendOutbox());
    this.#outbox.push(call);
  }

  #sendOutbox(): void {
    const calls = this.#outbox;
    this.#outbox = [];
    const worker = this.registration?.active;
    if (!worker) {
      this.#failAll(new Unreachable('It was unregistered.'));
      return;
    }
    this.#send(worker, calls);
  }

  #send(worker: ServiceWorker, calls: Call[]): void {
    const wantsBytes = calls.some(({ args }) => 'want' in args && args.want === 'bytes');
    const ports = wantsBytes ? [this.#openPort(calls)] : [];
    try {
      worker.postMessage(envelope(this.name, calls, this.#lastChangeId), ports);
    } catch (cause) {
      // One argument that cannot be cloned must not fail the calls that share its message.
      if (calls.length > 1) for (const call of calls) this.#send(worker, [call]);
      else for (const { id, op } of calls) this.#openCalls.get(id)?.reject(unsendable(op, cause));
    }
  }

  /** The worker may send bytes back through a port, which spares Chromium copying them. */
  #openPort(calls: Call[]): MessagePort {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => {
      if (this.#isOurs(data)) this.#receive(data);
    };
    this.#ports.set(port1, calls);
    return port2;
  }

  #closeIdlePorts(): void {
    for (const [port, calls] of this.#ports) {
      if (calls.some(({ id }) => this.#openCalls.has(id))) continue;
      port.close();
      this.#ports.delete(port);
    }
  }

  #beat(): void {
    this.#closeIdlePorts();
    if (this.#openCalls.size === 0) {
      clearInterval(this.#heartbeat);
      this.#heartbeat = undefined;
      this.#silentBeats = 0;
    } else if (this.#silentBeats >= MAX_SILENT_BEATS) {
      const message = `It does not answer. Does it create a cache named "${this.name}"?`;
      this.#failAll(new Unreachable(message));
    } else {
      this.#silentBeats++;
      this.#post({ id: this.#id, op: 'lost', args: { ids: [...this.#openCalls.keys()] } });
    }
  }

  #isOurs(data: unknown): data is Envelope<Report> {
    return isEnvelope<Report>(data, this.name) && Array.isArray(data.items);
  }

  #noteOtherVersion(worker: MessageEventSource | null): void {
    // Either side may be the older one. If it is the page, only its user can reload it.
    if (worker !== this.#otherVersion) this.registration?.update().catch(() => {});
    this.#otherVersion = worker;
    for (const { call, reject } of this.hasOtherVersion ? this.#openCalls.values() : []) {
      if (!isFrozen(call.op)) reject(versionMismatch());
    }
  }

  #receive({ release, items }: Envelope<Report>): void {
    this.#silentBeats = 0;
    for (const report of release === VERSION ? items : items.filter(isFrozenReport)) {
      const open = report.id === undefined ? undefined : this.#openCalls.get(report.id);
      if (open) this.#answer(open, report);
      else if (report.id === this.#id) this.#resend(report.result as Result<'lost'> | undefined);
      else this.onReport(report);
    }
  }

  #answer(open: OpenCall, { progress, error, result }: Report): void {
    if (progress) {
      open.onProgress?.(progress);
      return;
    }
    // At once, or the answer to a heartbeat in the same message would send the call again.
    this.#openCalls.delete(open.call.id);
    if (error) open.reject(unpackError(error));
    else open.resolve(result);
  }

  #resend(lostIds: string[] = []): void {
    for (const id of lostIds) {
      const open = this.#openCalls.get(id);
      if (!open) continue;
      if (open.timesSent < MAX_SENDS) {
        open.timesSent++;
        this.#post({ ...open.call, args: open.currentArgs?.() ?? open.call.args });
      } else {
        const url = 'url' in open.call.args ? open.call.args.url : undefined;
        const message = 'The service worker was stopped each time before it answered. Try again.';
        open.reject(new ImageCacheError('network', message, { url }));
      }
    }
  }

  #failAll(error: unknown): void {
    this.#silentBeats = 0;
    for (const { reject } of this.#openCalls.values()) reject(error);
  }
}

function unsendable(op: Op, cause: unknown): ImageCacheError {
  const message = `An argument of ${op} cannot be sent to the service worker. Pass plain data.`;
  return new ImageCacheError('invalid', message, { cause });
}
