import { within } from '../../common/async/time.js';
import type { Change, Partition, Picture } from '../../common/changes/change.js';
import { ChangeLog } from '../../common/changes/log.js';
import { ImageCacheError } from '../../common/errors.js';
import { isHttp } from '../../common/http/url.js';
import type { Args, Op, Report, Result } from '../../common/messages/protocol.js';
import { changeIn, versionMismatch } from '../../common/messages/versions.js';
import { Aliases } from './aliases.js';
import type { Direct } from './direct.js';
import { Journal, type Snapshot } from './journal.js';
import { Tabs } from './tabs.js';
import { type Mode, Transport, type TransportOptions } from './transport.js';
import type { CallOptions } from './worker-link.js';

export type { Snapshot };

/** Drops what a change has made out of date, and gives whether there was any. */
export type Invalidator = (change: Change) => boolean;

export interface ConnectionOptions extends Omit<TransportOptions, 'direct'> {
  /** Only the full client can do without a worker. */
  createDirect?(log: ChangeLog, names: Aliases): Direct;
}

interface Listeners {
  /** For all that is not about a change. */
  onReport(report: Report): void;
  onError(error: ImageCacheError): void;
  /** Called once for each change, when the worker has made it too. */
  onChanged(change: Change): Promise<void>;
  /** The status of these images may have changed, or with none, that of any. */
  onStored(urls?: string[]): void;
  onNamed(): void;
}

/** How long a call waits for a change that the app asked for before it. */
const EARLIER_CHANGE_MS = 2000;

/** Keeps this page in step with the cache: who is signed in, and what has changed when. */
export class Connection {
  readonly ready: Promise<Mode>;
  readonly log = new ChangeLog();
  readonly journal = new Journal();
  readonly names = new Aliases((urls) => this.call('names', { urls }));
  readonly direct: Direct | undefined;
  /** How often the partition has changed from one that was known. */
  partitionChanges = 0;
  /** Whether the worker has said that this page's navigation came to it. */
  sawNavigation = false;
  /** Whether the app or the `partition` option has named the user while this page was open. */
  isUserNamed = false;
  /** Settles when the app has been told of every change so far. */
  announcements: Promise<unknown> = Promise.resolve();
  readonly #transport: Transport;
  readonly #tabs: Tabs;
  readonly #invalidators: Invalidator[] = [];
  /** `undefined` while it is not known. */
  #partition: Partition | undefined;
  #lastKnownPartition: Partition | undefined;
  #untilSignIn = new AbortController();
  /** Whether the app was told that nobody is signed in, for lack of a worker to ask. */
  #hasAssumedNobody = false;
  /** Whether calls have been answered without a worker, as if nothing were stored. */
  #hasDoneWithout = false;
  #unconfirmedSignIns = 0;
  /** Settles when the changes that the app has asked for so far are made. */
  #earlierChanges: Promise<unknown>;
  /** The same for `changeInWorker`, however long that takes. */
  #lastInWorker: Promise<unknown> | undefined;

  constructor(
    options: ConnectionOptions,
    private readonly closed: AbortSignal,
    private readonly listeners: Listeners,
  ) {
    this.direct = options.createDirect?.(this.log, this.names);
    this.#tabs = new Tabs(
      options.name,
      () => this.scope(),
      (change) => this.#learn(change, this.mode === 'direct'),
    );
    this.#tabs.listen();
    closed.addEventListener('abort', () => {
      this.#tabs.stopListening();
      this.#untilSignIn.abort();
    });
    this.#transport = new Transport({ ...options, direct: this.direct }, closed, {
      isUserNamed: () => this.isUserNamed,
      onReport: (report) => this.#receive(report),
      onConnected: (hello) => this.#catchUp(hello),
      // Its version, its options and its limits may all differ.
      onNewWorker: () => {
        this.names.forget();
        listeners.onStored();
      },
      onDirect: () => {
        this.#hasDoneWithout = true;
        if (!closed.aborted) this.#tabs.listen();
      },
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

  /** Aborts as the user changes, before any other code has run. */
  get partitionSignal(): AbortSignal {
    return this.#untilSignIn.signal;
  }

  /** The scope of this page's worker, which tells its app from others on the origin. */
  scope(): Promise<string | undefined> {
    return this.#transport.scope();
  }

  /** Who is signed in by now, or `undefined` if that is a user whom nobody has named for this page. */
  async confirmPartition(): Promise<Partition | undefined> {
    const hello = await this.hello().catch(() => undefined);
    const { partition = this.#partition ?? null } = hello ?? {};
    return partition === null || this.isUserNamed || hello?.isNamed ? partition : undefined;
  }

  /** Settles once a worker answers, which may be never. */
  whenConnected(): Promise<void> {
    return this.#transport.connected.whenOpen();
  }

  checkOpen(): void {
    if (this.closed.aborted) throw new ImageCacheError('invalid', 'This client is closed.');
  }

  checkVersion(): void {
    if (this.#transport.hasOtherVersion) throw versionMismatch();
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
    return { partition: this.#partition, position: this.log.position };
  }

  /** For when no worker can say who is signed in. If it turns out to be a user, that is a change. */
  assumeNobody(): null {
    this.#hasAssumedNobody = this.#partition === undefined;
    return null;
  }

  /** Who was signed in at a snapshot. If that was unknown then, it may have been learnt since. */
  partitionAt(snapshot: Snapshot): Partition | undefined {
    if (snapshot.partition !== undefined) return snapshot.partition;
    return this.hasSignedInSince(snapshot) ? undefined : this.#partition;
  }

  hasSignedInSince({ partition, position }: Snapshot): boolean {
    if (partition !== undefined) return partition !== this.#partition;
    return this.log.since(position, { names: [] }).some(({ reason }) => reason === 'partition');
  }

  /** What has happened to an image since a snapshot. `known` is what its bytes have told of it. */
  changesTo(url: string, snapshot: Snapshot, known?: Partial<Picture>): Change[] {
    const picture = { names: this.names.of(url), partition: this.partitionAt(snapshot), ...known };
    return this.log.since(snapshot.position, picture);
  }

  call<O extends Op>(op: O, args: Args<O>, options?: CallOptions): Promise<Result<O>> {
    return this.#transport.call(op, args, options);
  }

  hello(): Promise<Result<'hello'> | undefined> {
    return this.callInOrder('hello', this.#transport.greeting);
  }

  /** Settles when all that the worker has said so far has arrived. Any call does for that. */
  async roundTrip(): Promise<void> {
    await this.call('lost', { ids: [] }).catch(() => {});
  }

  /** A call that sees the changes that the app asked for before it. */
  async callInOrder<O extends Op>(op: O, args: Args<O>): Promise<Result<O>> {
    this.checkOpen();
    await this.#earlierChanges;
    return this.call(op, args);
  }

  /** Makes a change in this page at once, and then everywhere. Gives whether anything changed. */
  change(change: Change): Promise<boolean> {
    this.checkOpen();
    return this.#inOrder(
      change.reason === 'partition' ? this.#signIn(change) : this.#remove(change),
    );
  }

  /** Has the worker make a change that no page can make by itself, after all that were asked for. */
  changeInWorker<O extends 'put' | 'invalidate'>(op: O, args: () => Args<O>): Promise<Result<O>> {
    this.checkOpen();
    const making = Promise.all([this.#lastInWorker, this.#earlierChanges, this.ready]).then(() =>
      this.callWorker(op, args()),
    );
    this.#lastInWorker = making.catch(() => {});
    return this.#inOrder(making);
  }

  /** A call that fails unless a worker answers it. */
  async callWorker<O extends Op>(op: O, args: Args<O>): Promise<Result<O>> {
    const check = (): void => {
      if (this.mode === 'worker') return;
      throw new ImageCacheError('invalid', `${op} needs the service worker, which cannot be used.`);
    };
    check();
    const result = await this.call(op, args);
    check();
    return result;
  }

  /** Has later calls wait for a change that is being made. It ends when the app has been told. */
  async #inOrder<T>(making: Promise<T>): Promise<T> {
    this.#earlierChanges = this.#afterEarlierChanges(making.catch(() => {}));
    const result = await making;
    await this.announcements;
    if (this.#transport.obstacle) throw this.#transport.obstacle;
    return result;
  }

  /** Tells this page of a change. */
  announce(change: Change): void {
    this.#apply(change);
    const earlier = this.announcements;
    this.announcements = this.listeners.onChanged(change).then(() => earlier);
    if (change.reason === 'partition') this.listeners.onStored();
  }

  /** For a page that may have missed any number of changes. */
  resync(): void {
    this.#partition = undefined;
    this.#earlierChanges = this.hello().then(
      (hello) => this.#learnPartition(hello?.partition),
      () => {},
    );
    // Nothing that the page holds or awaits can be trusted, but no pin is known to have gone.
    this.#apply({ reason: 'clear' });
    this.announce({ reason: 'clear', pinned: false });
    this.listeners.onStored();
  }

  async #afterEarlierChanges(made: Promise<unknown>): Promise<void> {
    const earlier = this.#earlierChanges;
    await this.#transport.started.whenOpen();
    await Promise.all([earlier, within(EARLIER_CHANGE_MS, made)]);
  }

  async #remove(change: Change): Promise<boolean> {
    const dropped = this.#apply(change);
    await Promise.all([this.#transport.started.whenOpen(), this.#lastInWorker]);
    const removed = await this.#askToRemove(change);
    // No answer means that no worker was involved, so none will announce the change.
    if (removed === undefined) {
      const publishing = this.mode === 'direct' && this.#publish(change, false);
      this.announce(change);
      await publishing;
    }
    return dropped || removed === true;
  }

  /** A worker has only http(s) images. */
  async #askToRemove({
    reason,
    url,
    urls: all,
    prefix,
    partition,
    pinned,
  }: Change): Promise<boolean | undefined> {
    if (reason === 'clear')
      return this.call(pinned === false ? 'clearUnpinned' : 'clear', { partition });
    if (url !== undefined) return isHttp(url) ? this.call('evict', { url }) : undefined;
    const urls = all?.filter(isHttp);
    return urls?.length === 0 ? undefined : this.call('evictMany', { urls, prefix, partition });
  }

  async #signIn(change: Change): Promise<boolean> {
    const { partition = null } = change;
    const before = this.#partition;
    const earlier = Promise.all([this.#earlierChanges, this.#lastInWorker]);
    const leavesKnownPartition = before !== undefined && before !== partition;
    this.#enter(partition, before !== partition);
    if (leavesKnownPartition) this.#apply(change);

    this.#unconfirmedSignIns++;
    // If the call fails, nobody knows what the worker had, and so it counts as a change.
    let changed = true;
    try {
      await earlier;
      const answer: boolean | undefined = await this.call('setPartition', { partition });
      changed = answer ?? partition !== (before ?? null);
      await this.#publish(change, answer !== undefined);
    } finally {
      this.#unconfirmedSignIns--;
      this.#noteNamed();
      const isStillCurrent = partition === this.#partition;
      if ((changed || leavesKnownPartition) && isStillCurrent) this.announce(change);
    }
    return changed;
  }

  /** For the tabs that have no worker, and unless it `isMade`, for a worker that has yet to come. */
  async #publish(change: Change, isMade: boolean): Promise<void> {
    await this.#tabs.tell(change, !isMade && this.#transport.expectsWorker);
    // One has come meanwhile, and looks for saved changes at each greeting.
    if (!isMade && this.mode === 'worker') await this.call('hello', this.#transport.greeting);
  }

  #noteNamed(): void {
    if (this.isUserNamed) return;
    this.isUserNamed = true;
    this.listeners.onNamed();
  }

  /** For a change that another tab or the worker has told of. */
  #learn(change: Change, isChange: boolean): void {
    if (change.reason !== 'partition') this.announce(change);
    else this.#learnPartition(change.partition, { isChange });
  }

  #catchUp({ partition, isNamed, sawNavigation = false }: Result<'hello'>): void {
    this.sawNavigation ||= sawNavigation;
    this.#tabs.stopListening();
    const limits = this.journal.takeLimits();
    if (limits) this.call('setLimits', limits).catch(() => {});
    this.#learnPartition(partition);
    if (isNamed) this.#noteNamed();
    if (this.#hasDoneWithout) this.listeners.onStored();
  }

  /** `isChange` is false if the page only learns who has been signed in all along. */
  #enter(partition: Partition, isChange: boolean): void {
    const last = this.#lastKnownPartition;
    const hasLeft = last !== undefined && last !== partition;
    if (hasLeft) this.partitionChanges++;
    this.#partition = partition;
    this.#lastKnownPartition = partition;
    const wasWrong = this.#hasAssumedNobody && partition !== null;
    this.#hasAssumedNobody = false;
    if (!(isChange || hasLeft || wasWrong) || this.closed.aborted) return;
    const ended = this.#untilSignIn;
    this.#untilSignIn = new AbortController();
    ended.abort();
  }

  #apply(change: Change): boolean {
    this.log.add(change);
    return this.#invalidators.map((invalidate) => invalidate(change)).includes(true);
  }

  /** Learning the partition for the first time is no change, unless it is reported as one. */
  #learnPartition(partition: Partition | undefined, { isChange = false } = {}): void {
    const before = this.#partition;
    if (partition === undefined || partition === before) return;
    // What others say is older than a change of our own that is still on its way.
    if (this.#unconfirmedSignIns > 0) return;
    this.#enter(partition, isChange);
    if (isChange || before !== undefined) this.announce({ reason: 'partition', partition });
  }

  #receive(report: Report): void {
    const change = report.change && changeIn(report.change);
    if (change) this.#learn(change, true);
    else if (report.partition !== undefined) this.#learnPartition(report.partition);
    else if (report.stored) {
      if (report.stored.partition === this.#partition) this.listeners.onStored(report.stored.urls);
    } else this.listeners.onReport(report);
  }
}
