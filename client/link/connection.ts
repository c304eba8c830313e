import { within } from '../../common/async/time.js';
import { ImageCacheError, unpackError } from '../../common/errors.js';
import { History, type Since } from '../../common/history.js';
import { isHttp } from '../../common/http/url.js';
import type {
  Args,
  Change,
  DownloadProgress,
  Feature,
  Op,
  Partition,
  Recall,
  Report,
  Result,
} from '../../common/messages/protocol.js';
import type { Direct } from './direct.js';
import { type Mode, Transport, type TransportOptions } from './transport.js';
import type { CallOptions } from './worker-link.js';

/** How things stood when the app asked for something, and a way to learn what has changed since. */
export interface Snapshot {
  partition: Partition | undefined;
  since: Since<Change>;
}

/** Drops what a change has made out of date, and gives whether there was any. */
export type Invalidator = (change: Change) => boolean;

interface Listeners {
  onProgress(url: string, progress: DownloadProgress): void;
  onError(error: ImageCacheError): void;
  onRecall(recall: Recall): void;
  /** Called once for each change, when the worker has made it too. */
  onChanged(change: Change): Promise<void>;
}

type Removal = Extract<Change, { type: 'evict' | 'clear' }>;
type PartitionChange = Extract<Change, { type: 'partition' }>;

/** How long a call waits for a change that the app asked for before it. */
const EARLIER_CHANGE_MS = 2000;

/** Keeps this page in step with the cache: who is signed in, and what was evicted when. */
export class Connection {
  readonly ready: Promise<Mode>;
  readonly direct: Direct | undefined;
  /** How often the partition has changed from one that was known. */
  partitionChanges = 0;
  readonly #transport: Transport;
  readonly #invalidators: Invalidator[] = [];
  readonly #history = new History<Change>();
  /** Without a worker to do it, tabs tell each other of changes. */
  #tabs: BroadcastChannel | undefined;
  /** `undefined` while it is not known. */
  #partition: Partition | undefined;
  #lastKnownPartition: Partition | undefined;
  #unconfirmedPartitionChanges = 0;
  /** Settles when the changes that the app has asked for so far are made. */
  #earlierChanges: Promise<unknown>;
  /** Settles when the app has been told of every change so far. */
  #announcements: Promise<unknown> = Promise.resolve();

  constructor(
    options: TransportOptions,
    private readonly closed: AbortSignal,
    private readonly listeners: Listeners,
  ) {
    this.direct = options.direct;
    this.#transport = new Transport(options, closed, {
      onReport: (report) => this.#receive(report),
      onConnected: (partition) => this.#learnPartition(partition),
      onDirect: () => this.#listenToTabs(options.name),
      onError: listeners.onError,
    });
    this.ready = this.#transport.ready;
    this.#earlierChanges = this.#transport.started.whenOpen();
  }

  get mode(): Mode | undefined {
    return this.#transport.mode;
  }

  get supportsWorkers(): boolean {
    return this.#transport.supportsWorkers;
  }

  /** `undefined` until the worker has said. */
  workerHas(feature: Feature): boolean | undefined {
    return this.#transport.features?.includes(feature);
  }

  /** Settles once a worker answers, which may be never. */
  whenConnected(): Promise<void> {
    return this.#transport.connected.whenOpen();
  }

  checkOpen(): void {
    if (this.closed.aborted) throw new ImageCacheError('invalid', 'This client is closed.');
  }

  /** It is called as soon as a change is known, and may be called again for the same change. */
  addInvalidator(invalidator: Invalidator): void {
    this.#invalidators.push(invalidator);
  }

  /** A snapshot for a call that is made now: it follows the changes that were asked for before. */
  async snapshot(): Promise<Snapshot> {
    const partition = this.#partition;
    await this.#earlierChanges;
    const snapshot = this.localSnapshot();
    return partition === undefined ? snapshot : { ...snapshot, partition };
  }

  /** A snapshot that waits for nothing, for work that does not involve the worker. */
  localSnapshot(): Snapshot {
    return { partition: this.#partition, since: this.#history.fromNow() };
  }

  /** Who was signed in at a snapshot. If that was unknown then, it may have been learnt since. */
  partitionAt({ partition, since }: Snapshot): Partition | undefined {
    if (partition !== undefined) return partition;
    return since(({ type }) => type === 'partition') ? undefined : this.#partition;
  }

  /** Whether the page is known to be in another partition by now. */
  hasLeft(partition: Partition | undefined): boolean {
    return partition !== undefined && partition !== this.#partition;
  }

  call<O extends Op>(op: O, args: Args<O>, options?: CallOptions): Promise<Result<O>> {
    return this.#transport.call(op, args, options);
  }

  /** A call that sees the changes that the app asked for before it. */
  async callInOrder<O extends Op>(op: O, args: Args<O>): Promise<Result<O>> {
    this.checkOpen();
    await this.#earlierChanges;
    return this.call(op, args);
  }

  /** Makes a change in this page at once, and then everywhere. Gives whether anything changed. */
  async change(change: Removal | PartitionChange): Promise<boolean> {
    this.checkOpen();
    const made = change.type === 'partition' ? this.#setPartition(change) : this.#remove(change);
    this.#earlierChanges = this.#afterEarlierChanges(made.catch(() => {}));
    const hadEffect = await made;
    await this.#announcements;
    if (this.#transport.obstacle) throw this.#transport.obstacle;
    return hadEffect;
  }

  /** Tells this page of a change. */
  announce(change: Change): void {
    this.#apply(change);
    const earlier = this.#announcements;
    this.#announcements = this.listeners.onChanged(change).then(() => earlier);
  }

  /** For a page that may have missed any number of changes. */
  resync(): void {
    this.#partition = undefined;
    this.#earlierChanges = this.callInOrder('hello', this.#transport.greeting).then(
      (hello) => this.#learnPartition(hello?.partition),
      () => {},
    );
    this.announce({ type: 'clear' });
  }

  async #afterEarlierChanges(made: Promise<unknown>): Promise<void> {
    const earlier = this.#earlierChanges;
    await this.#transport.started.whenOpen();
    await Promise.all([earlier, within(EARLIER_CHANGE_MS, made)]);
  }

  async #remove(change: Removal): Promise<boolean> {
    const dropped = this.#apply(change);
    await this.#transport.started.whenOpen();
    const removed = await this.#removeFromDisk(change);
    // No answer means that no worker was involved, so none will announce the change.
    if (removed === undefined) {
      this.#tabs?.postMessage(change);
      this.announce(change);
    }
    return dropped || removed === true;
  }

  /** Only http(s) images are on disk. The others are the memory tier's alone. */
  async #removeFromDisk(change: Removal): Promise<boolean | undefined> {
    if (change.type === 'evict') {
      return isHttp(change.url) ? this.call('evict', { url: change.url }) : undefined;
    }
    const { partition, only } = change;
    if (!only) return this.call('clear', { partition });
    if (!only.urls) return this.call('evictMany', { prefix: only.prefix, partition });
    const urls = only.urls.filter(isHttp);
    return urls.length > 0 ? this.call('evictMany', { urls, partition }) : undefined;
  }

  async #setPartition(change: PartitionChange): Promise<boolean> {
    const { partition } = change;
    const before = this.#partition;
    const earlier = this.#earlierChanges;
    const leavesKnownPartition = before !== undefined && before !== partition;
    this.#enter(partition);
    if (leavesKnownPartition) this.#apply(change);

    this.#unconfirmedPartitionChanges++;
    // If the call fails, nobody knows what the worker had, and so it counts as a change.
    let changed = true;
    try {
      await earlier;
      const workersAnswer: boolean | undefined = await this.call('setPartition', { partition });
      changed = workersAnswer ?? partition !== (before ?? null);
    } finally {
      this.#unconfirmedPartitionChanges--;
      this.#tabs?.postMessage(change);
      const isStillCurrent = partition === this.#partition;
      if ((changed || leavesKnownPartition) && isStillCurrent) this.announce(change);
    }
    return changed;
  }

  #enter(partition: Partition): void {
    const last = this.#lastKnownPartition;
    if (last !== undefined && last !== partition) this.partitionChanges++;
    this.#partition = partition;
    this.#lastKnownPartition = partition;
  }

  #apply(change: Change): boolean {
    this.#history.add(change);
    this.direct?.apply(change);
    return this.#invalidators.map((invalidate) => invalidate(change)).includes(true);
  }

  /** Learning the partition for the first time is no change, unless it is reported as one. */
  #learnPartition(partition: Partition | undefined, { isChange = false } = {}): void {
    const before = this.#partition;
    if (partition === undefined || partition === before) return;
    // What the worker says is older than a change of our own that is still on its way.
    if (this.#unconfirmedPartitionChanges > 0) return;
    this.#enter(partition);
    if (isChange || before !== undefined) this.announce({ type: 'partition', partition });
  }

  #listenToTabs(name: string): void {
    if (this.#tabs || !globalThis.document || this.closed.aborted) return;
    const tabs = new BroadcastChannel(`offline-image-cache:${name}`);
    tabs.onmessage = ({ data }) => this.#receive({ change: data });
    this.#tabs = tabs;
    this.closed.addEventListener('abort', () => {
      tabs.close();
      this.#tabs = undefined;
    });
  }

  #receive({ change, recall, partition, url, progress, error }: Report): void {
    if (change?.type === 'partition') this.#learnPartition(change.partition, { isChange: true });
    else if (change) this.announce(change);
    else if (recall) this.listeners.onRecall(recall);
    else if (url && progress) this.listeners.onProgress(url, progress);
    else if (url && error) this.listeners.onError(unpackError(error));
    else this.#learnPartition(partition);
  }
}
