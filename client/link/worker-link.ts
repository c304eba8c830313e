import { ImageCacheError, unpackError } from '../../common/errors.js';
import {
  type Args,
  type Call,
  type DownloadProgress,
  envelope,
  type GetArgs,
  isEnvelope,
  type Op,
  PROTOCOL_VERSION,
  type Report,
  type Result,
  versionMismatch,
} from '../../common/messages.js';

export interface CallOptions {
  signal?: AbortSignal;
  onProgress?(progress: DownloadProgress): void;
}

/** Thrown when the worker is of no use. `cause` is set if it answers, but in another protocol. */
export class Unreachable extends Error {}

interface Waiting extends CallOptions {
  call: Call;
  sent: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

const BEAT_MS = 1000;
/** Beats rather than seconds, so that time spent frozen does not count. */
const MAX_SILENT_BEATS = 6;
const MAX_SENDS = 8;

/**
 * Calls to the worker, batched into one message a task. A worker can be stopped at any time and
 * without a word, so while calls are open it is asked each beat which of them it has lost.
 */
export class WorkerLink {
  registration: ServiceWorkerRegistration | undefined;
  readonly #name: string;
  readonly #onReport: (report: Report) => void;
  /** Other clients in this page hear our replies too. */
  readonly #self = `${Math.random()}`.slice(2);
  readonly #waiting = new Map<string, Waiting>();
  /** Open until a beat finds that their calls have ended. */
  readonly #ports = new Map<MessagePort, Call[]>();
  #outbox: Call[] = [];
  #count = 0;
  #silentBeats = 0;
  #heart: ReturnType<typeof setInterval> | undefined;

  constructor(
    container: ServiceWorkerContainer,
    name: string,
    onReport: (report: Report) => void,
    closed: AbortSignal,
  ) {
    this.#name = name;
    this.#onReport = onReport;
    container.addEventListener('message', ({ data }) => this.#receive(data), { signal: closed });
    container.startMessages();
    closed.addEventListener('abort', () => this.#failAll(closed.reason));
  }

  call<O extends Op>(op: O, args: Args<O>, options: CallOptions = {}): Promise<Result<O>> {
    const { signal } = options;
    const id = `${this.#self}.${this.#count++}`;
    const abort = (): void => {
      this.#waiting.get(id)?.reject(signal?.reason);
      this.#post({ id: `${id}!`, op: 'cancel', args: { id } });
    };
    const call = { id, op, args };
    return new Promise<unknown>((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener('abort', abort);
      this.#waiting.set(id, { ...options, call, sent: 1, resolve, reject });
      this.#post(call);
      this.#heart ??= setInterval(() => this.#beat(), BEAT_MS);
    }).finally(() => {
      signal?.removeEventListener('abort', abort);
      this.#waiting.delete(id);
    }) as Promise<Result<O>>;
  }

  #post(call: Call): void {
    if (this.#outbox.push(call) > 1) return;
    queueMicrotask(() => {
      const message = envelope(this.#name, this.#outbox);
      this.#outbox = [];
      const worker = this.registration?.active;
      if (worker) worker.postMessage(message, this.#portFor(message.items));
      else this.#failAll(new Unreachable('It was unregistered.'));
    });
  }

  /** The worker may send bytes back through a port, which spares Chromium copying them. */
  #portFor(calls: Call[]): MessagePort[] {
    if (!calls.some(({ args }) => (args as GetArgs).want === 'bytes')) return [];
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => this.#receive(data);
    this.#ports.set(port1, calls);
    return [port2];
  }

  #beat(): void {
    for (const [port, calls] of this.#ports) {
      if (calls.some(({ id }) => this.#waiting.has(id))) continue;
      port.close();
      this.#ports.delete(port);
    }
    if (this.#waiting.size === 0) {
      clearInterval(this.#heart);
      this.#heart = undefined;
      this.#silentBeats = 0;
    } else if (++this.#silentBeats > MAX_SILENT_BEATS) {
      this.#failAll(
        new Unreachable(`It does not answer. Does it create a cache named "${this.#name}"?`),
      );
    } else this.#post({ id: this.#self, op: 'lost', args: { ids: [...this.#waiting.keys()] } });
  }

  #receive(data: unknown): void {
    if (!isEnvelope<Report>(data, this.#name) || !Array.isArray(data.items)) return;
    if (data.version !== PROTOCOL_VERSION) {
      const cause = versionMismatch(PROTOCOL_VERSION, data.version);
      this.#failAll(new Unreachable(cause.message, { cause }));
      return;
    }
    this.#silentBeats = 0;
    for (const report of data.items) {
      const { id, progress, error, result } = report;
      const waiting = this.#waiting.get(id as string);
      if (id === this.#self) for (const lost of (result as string[]) ?? []) this.#resend(lost);
      else if (!waiting) this.#onReport(report);
      else if (progress) waiting.onProgress?.(progress);
      else if (error) waiting.reject(unpackError(error));
      else waiting.resolve(result);
      // Now, or the answer to a beat in the same message would send it again.
      if (!progress) this.#waiting.delete(id as string);
    }
  }

  #resend(id: string): void {
    const waiting = this.#waiting.get(id);
    if (!waiting) return;
    if (waiting.sent++ < MAX_SENDS) this.#post(waiting.call);
    else {
      const { url } = waiting.call.args as { url?: string };
      waiting.reject(
        new ImageCacheError('network', 'The worker keeps stopping. Try again.', { url }),
      );
    }
  }

  #failAll(error: unknown): void {
    this.#silentBeats = 0;
    for (const { reject } of this.#waiting.values()) reject(error);
  }
}
