import { within } from '../../common/async/time.js';
import type { Change, Partition } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import { isHttp } from '../../common/http/url.js';
import type { Args, Limits, Op, Report, Result } from '../../common/messages/protocol.js';
import { changeIn } from '../../common/messages/versions.js';
import { Aliases } from './aliases.js';
import type { Point } from './history.js';
import { Tabs } from './tabs.js';
import { Transport, type TransportOptions } from './transport.js';
import { User } from './user.js';

/** How things stood when the app asked for something. */
export interface Snapshot {
  partition: Partition | undefined;
  point: Point;
}

interface ConnectionListeners {
  /** For all that is not about a change. */
  onReport(report: Report): void;
  /** Drops what a change has made out of date, and gives whether there was any. It may be repeated. */
  invalidate(change: Change): boolean;
  /** Called once for each change, when the worker has made it too. */
  onChanged(change: Change): Promise<void>;
  /** Fires an event of the client's. */
  emit(type: 'change' | 'error' | 'named', detail?: object): void;
}

/** How long a call waits for a change that the app asked for before it. */
const EARLIER_CHANGE_MS = 2000;

/** Keeps this page in step with the cache: who is signed in, and what has changed when. */
export class Connection {
  readonly transport: Transport;
  readonly user = new User(() => this.listeners.emit('named'));
  readonly names = new Aliases((urls) => this.transport.call('names', { urls }));
  latest: Point = {};
  /** The page's first point, for as long as it has had no worker to remember the changes since. */
  first: Point | undefined = this.latest;
  /** What the worker said as this page connected. */
  worker: Omit<Result<'hello'>, 'partition' | 'isNamed'> = {};
  /** Settles when the app has been told of every change so far. */
  announcements: Promise<unknown> = Promise.resolve();
  readonly #tabs: Tabs;
  /** Settles when the changes that the app has asked for so far are made. */
  #earlierChanges: Promise<unknown>;
  /** The same for `changeInWorker`, however long that takes. */
  #lastInWorker: Promise<unknown> | undefined;

  constructor(
    options: TransportOptions,
    closed: AbortSignal,
    private readonly listeners: ConnectionListeners,
  ) {
    this.#tabs = new Tabs(
      options.name,
      () => this.transport.scope(),
      (change) => this.#learn(change, this.transport.mode === 'direct'),
    );
    this.#tabs.listen();
    closed.addEventListener('abort', () => this.#tabs.stopListening());
    this.transport = new Transport(options, closed, {
      isUserNamed: () => this.user.isNamed,
      onReport: (report) => this.#receive(report),
      onConnected: (hello, wasDirect) => {
        this.first = undefined;
        this.worker = hello;
        this.#tabs.stopListening();
        this.#learnFrom(hello);
        // Calls have been answered as if nothing were stored.
        if (wasDirect) this.#noteStored();
      },
      // Its version, its options and its limits may all differ.
      onNewWorker: () => {
        this.names.forget();
        this.#noteStored();
      },
      onDirect: () => closed.aborted || this.#tabs.listen(),
      onError: (error) => listeners.emit('error', error),
    });
    this.#earlierChanges = this.transport.started.whenOpen();
  }

  async getPartition(): Promise<Partition> {
    if (this.user.partition !== undefined) return this.user.partition;
    let { partition } = await this.snapshot();
    // The worker may not have been able to say as the page began.
    if (partition === undefined) partition = (await this.#hello())?.partition;
    if (partition !== undefined) return partition;
    if (this.transport.mode === 'worker')
      throw new ImageCacheError('quota', 'Storage is unavailable, and with it who is signed in.');
    const last = await this.transport.askLastWorker();
    this.user.learn(last, { isNamed: true });
    if (this.user.partition === undefined) this.user.doubt(null);
    return this.user.partition ?? null;
  }

  /** Who is signed in by now, or `undefined` if that is a user whom nobody has named for this page. */
  async confirmPartition(): Promise<Partition | undefined> {
    const hello = await this.#hello().catch(() => undefined);
    const { partition = this.user.partition ?? null } = hello ?? {};
    return partition === null || this.user.isNamed || hello?.isNamed ? partition : undefined;
  }

  /** A snapshot for a call that is made now: it follows the changes that were asked for before. */
  async snapshot(): Promise<Snapshot> {
    const { partition } = this.user;
    await this.#earlierChanges;
    const snapshot = this.localSnapshot();
    return partition === undefined ? snapshot : { ...snapshot, partition };
  }

  /** A snapshot that waits for nothing, for work that does not involve the worker. */
  localSnapshot(): Snapshot {
    return { partition: this.user.partition, point: this.latest };
  }

  /** A call that sees the changes that the app asked for before it. */
  async callInOrder<O extends Op>(op: O, args: Args<O>): Promise<Result<O> | undefined> {
    await this.#earlierChanges;
    return this.transport.call(op, args);
  }

  /** A worker that comes later is told then. */
  async setLimits(limits: Partial<Limits>): Promise<void> {
    const { transport } = this;
    await this.callInOrder('setLimits', limits);
    if (transport.mode === 'worker') return;
    transport.connected
      .whenOpen()
      .then(() => transport.call('setLimits', limits))
      .catch(() => {});
  }

  /** Makes a change in this page at once, and then everywhere. Gives whether anything changed. */
  change(change: Change): Promise<boolean> {
    return this.#inOrder(
      change.reason === 'partition' ? this.#signIn(change) : this.#remove(change),
    );
  }

  /** Has the worker make a change that no page can make by itself, after all that were asked for. */
  changeInWorker<O extends 'put' | 'invalidate'>(op: O, args: Args<O>): Promise<Result<O>> {
    const { transport } = this;
    const making = Promise.all([this.#lastInWorker, this.#earlierChanges, transport.ready]).then(
      async () => {
        const result = transport.mode === 'worker' ? [await transport.call(op, args)] : [];
        if (result.length > 0 && transport.mode === 'worker') return result[0] as Result<O>;
        const message = `${op} needs the service worker, which cannot be used.`;
        throw new ImageCacheError('invalid', message);
      },
    );
    this.#lastInWorker = making.catch(() => {});
    return this.#inOrder(making);
  }

  /** Tells this page of a change. */
  announce(change: Change): void {
    this.#apply(change);
    const earlier = this.announcements;
    this.announcements = this.listeners.onChanged(change).then(() => earlier);
    if (change.reason === 'partition') this.#noteStored();
  }

  /** For a page that may have missed any number of changes. */
  resync(): void {
    this.user.doubt();
    this.#earlierChanges = this.#hello().then(
      (hello) => hello && this.#learnFrom(hello),
      () => {},
    );
    // Nothing that the page holds or awaits can be trusted, but no pin is known to have gone.
    this.#apply({ reason: 'clear' });
    this.announce({ reason: 'clear', pinned: false });
    this.#noteStored();
  }

  #hello(): Promise<Result<'hello'> | undefined> {
    return this.callInOrder('hello', this.transport.greeting);
  }

  /** Has later calls wait for a change that is being made. It ends when the app has been told. */
  async #inOrder<T>(making: Promise<T>): Promise<T> {
    const [earlier, made] = [this.#earlierChanges, making.catch(() => {})];
    this.#earlierChanges = this.transport.started
      .whenOpen()
      .then(() => Promise.all([earlier, within(EARLIER_CHANGE_MS, made)]))
      .then(() => {});
    const result = await making;
    await this.announcements;
    if (this.transport.error) throw this.transport.error;
    return result;
  }

  async #remove(change: Change): Promise<boolean> {
    const dropped = this.#apply(change);
    await Promise.all([this.transport.started.whenOpen(), this.#lastInWorker]);
    const removed = await this.#askToRemove(change);
    // No answer means that no worker was involved, so none will announce the change.
    if (removed === undefined) {
      const publishing = this.transport.mode === 'direct' && this.#publish(change, false);
      this.announce(change);
      await publishing;
    }
    return dropped || removed === true;
  }

  /** A worker has only http(s) images. */
  async #askToRemove(change: Change): Promise<boolean | undefined> {
    const { transport } = this;
    const { reason, url, prefix, partition, pinned } = change;
    if (reason === 'clear')
      return transport.call(pinned === false ? 'clearUnpinned' : 'clear', { partition });
    if (url !== undefined) return isHttp(url) ? transport.call('evict', { url }) : undefined;
    const urls = change.urls?.filter(isHttp);
    return urls?.length === 0
      ? undefined
      : transport.call('evictMany', { urls, prefix, partition });
  }

  async #signIn(change: Change): Promise<boolean> {
    const { partition = null } = change;
    const before = this.user.partition;
    const earlier = Promise.all([this.#earlierChanges, this.#lastInWorker]);
    const leavesKnownPartition = before !== undefined && before !== partition;
    const confirm = this.user.signIn(partition);
    if (leavesKnownPartition) this.#apply(change);

    // If the call fails, nobody knows what the worker had, and so it counts as a change.
    let changed = true;
    try {
      await earlier;
      const answer = await this.transport.call('setPartition', { partition });
      changed = answer ?? partition !== (before ?? null);
      await this.#publish(change, answer !== undefined);
    } finally {
      confirm();
      const isStillCurrent = partition === this.user.partition;
      if ((changed || leavesKnownPartition) && isStillCurrent) this.announce(change);
    }
    return changed;
  }

  /** For the tabs that have no worker, and unless it `isMade`, for a worker that has yet to come. */
  async #publish(change: Change, isMade: boolean): Promise<void> {
    const { transport } = this;
    await this.#tabs.tell(change, !isMade && transport.expectsWorker);
    // If one has come meanwhile, it looks for saved changes at each greeting.
    if (!isMade) await transport.call('hello', transport.greeting);
  }

  #apply(change: Change): boolean {
    this.latest.next = { change };
    this.latest = this.latest.next;
    return this.listeners.invalidate(change);
  }

  /** For a change that another tab or the worker has told of. */
  #learn(change: Change, isChange: boolean): void {
    if (change.reason !== 'partition' || this.user.learn(change.partition, { isChange }))
      this.announce(change);
  }

  #learnFrom({ partition, isNamed }: Result<'hello'>): void {
    if (this.user.learn(partition, { isNamed })) this.announce({ reason: 'partition', partition });
  }

  /** The status of these images may have changed, or with none, that of any. */
  #noteStored(urls?: string[]): void {
    this.listeners.emit('change', { urls });
  }

  #receive(report: Report): void {
    const { partition, stored } = report;
    const change = report.change && changeIn(report.change);
    if (change) this.#learn(change, true);
    else if (partition !== undefined) this.#learnFrom({ partition });
    else if (!stored) this.listeners.onReport(report);
    else if (stored.partition === this.user.partition) this.#noteStored(stored.urls);
  }
}
