import { Queue } from '../../common/async/queue.js';
import { ImageCacheError, isQuotaError } from '../../common/errors.js';
import type {
  Damage,
  DiskStats,
  DiskStatus,
  EntriesArgs,
  EntriesPage,
  Limits,
  Partition,
  PinSet,
} from '../../common/messages/protocol.js';
import { storageName } from '../../common/scope.js';
import { parseId, urlPrefix } from '../policy/keys.js';
import { batched } from './batch.js';
import type { Found, Hit, Query } from './choose.js';
import { Database, storageError } from './database.js';
import { Deadlines } from './deadlines.js';
import { currentBodyOf } from './find.js';
import { Finder } from './finder.js';
import { type Budget, type Ledger, recount } from './ledger.js';
import type { Spares } from './limits.js';
import { freeQuota, maxOpaqueEntries, setLimits, statsOf } from './limits.js';
import { listImages } from './list.js';
import { OpaqueBodies } from './opaque.js';
import { listPins, unpin } from './pins.js';
import {
  type Addition,
  add,
  type Made,
  type Put,
  type PutResult,
  put,
  type Replacement,
  replace,
} from './put.js';
import { ReadAhead } from './read-ahead.js';
import type { Invalidation } from './remove.js';
import {
  discard,
  invalidate,
  noteSent,
  type Removal,
  removeEvictable,
  removePartition,
  removeSelection,
  removeVersion,
} from './remove.js';
import type { Selected } from './scan.js';
import { type Entry, readMeta, startingWith } from './schema.js';
import { type Remembered, State } from './state.js';
import { type Forms, findForms, statusOf } from './status.js';
import type { FamilyOf } from './upgrade.js';
import { type Edit, Writer } from './writer.js';

export type { Budget, Entry, Found, Hit, Made, Put, Query, Remembered, Replacement, Selected };

declare const self: ServiceWorkerGlobalScope;

/** Bytes that are read only to see that they are there are read a few at a time. */
const CHECKS_AT_ONCE = 4;
/** A browser that is too old for the library throws here, so its images stay with the network. */
const FOREVER = { signal: AbortSignal.any([]), urgency: () => 0 };

/**
 * The disk tier, and the only way into this folder. Each method that changes anything is one
 * transaction, shared with whatever else is asked meanwhile, and sees all that was asked before it.
 */
export class Store {
  readonly #database: Database;
  readonly #opaque: OpaqueBodies;
  readonly #state: State;
  readonly #finder: Finder;
  readonly #readAhead: ReadAhead;
  readonly #writer: Writer;
  readonly #deadlines = new Deadlines();
  readonly #checks = new Queue(CHECKS_AT_ONCE);
  /** A page of badges asks about many images at once. */
  readonly #formsOf = batched<Pick<Query, 'key' | 'owner'>, Forms>((batch) =>
    this.#writer.readOrDelete((ledger) => findForms(ledger, batch)),
  );
  #caughtUp: Promise<unknown> | undefined;
  #isReconciled = false;

  constructor(
    name: string,
    private readonly budget: Budget,
    familyOf: FamilyOf,
    onCommit: (changed: Ledger['changed']) => void,
  ) {
    const own = storageName(name, self.registration.scope);
    this.#database = new Database(own, storageName(name), familyOf);
    this.#opaque = new OpaqueBodies(own, this.#database);
    this.#state = new State(this.#database);
    this.#finder = new Finder(this.#database, budget);
    this.#readAhead = this.remember('shown', new ReadAhead(budget));
    this.#writer = new Writer(this.#database, this.#opaque, budget, this.#state, (ledger) => {
      if (ledger.isEdited) this.#readAhead.drop();
      onCommit(ledger.changed);
    });
  }

  /** Gives `undefined` if storage fails or is slow, for what must not hold an image up. */
  unlessSlow<T>(work: T | Promise<T>): T | Promise<T | undefined> {
    return work instanceof Promise ? this.#deadlines.wait(work) : work;
  }

  // What is held in memory. Ask for the partition first, which reads it all.

  /** Who is signed in as of this call. If the record is lost, a page's `hint` restores it. */
  partition(hint?: Partition): Partition | Promise<Partition> {
    const state = this.#state;
    const asked = state.partition;
    const answer = (): Partition => {
      if (asked !== undefined) return asked;
      // Not `state.partition`, which a later call may have changed while the record was read.
      if (state.storedPartition !== undefined) return state.storedPartition;
      if (state.partition === undefined && hint) state.partition = hint;
      return hint ?? null;
    };
    return state.loaded ? answer() : state.load().then(answer);
  }

  /** Takes effect at once, even if it cannot be written yet. */
  async setPartition(partition: Partition): Promise<void> {
    const state = this.#state;
    state.partition = partition;
    state.partitionChanged = true;
    // Over quota nothing can be written, but the record may well name this user already.
    const isSaved: Edit<boolean> = ({ settings }) =>
      (settings.partition ?? null) === state.partition;
    try {
      if (!(await this.#writer.readOrDelete(isSaved))) await this.#writer.write(() => {});
    } catch (error) {
      // Or the worker's next start would bring the last user back.
      await this.#writer.readOrDelete((ledger) => ledger.removeMeta('settings'));
      throw error;
    }
    if (state.partition === partition) state.partitionChanged = false;
  }

  /** Restores a record with the partition, and saves it with whatever is written after it changes. */
  remember<Record extends Remembered>(name: string, record: Record): Record {
    this.#state.records.set(name, record);
    return record;
  }

  // Reading

  /** What the store has for a query. */
  async find(query: Query): Promise<Found> {
    if (query.owner.partition === undefined) throw storageError('the partition is unknown');
    if (this.budget.maxIdleSeconds < Infinity) await this.#catchUp();
    return this.#readAhead.take(query) ?? this.#finder.find(query);
  }

  /** For a navigation. */
  async readAhead(pageId: string, path: string): Promise<void> {
    await this.partition();
    const slots = this.#readAhead.visit(pageId, path);
    if (slots.length > 0)
      await this.#database.read((tables) => this.#readAhead.read(tables, slots));
  }

  /** A hit's bytes, or `undefined` if it was replaced since, or has lost them and is dropped now. */
  async read(hit: Hit): Promise<ArrayBuffer | Response | undefined> {
    const { entry, rendition } = hit;
    if (entry.opaque) {
      const response = await this.#opaque.read(entry);
      if (!response) await this.removeVersion(entry);
      return response;
    }
    const body = await this.#database.read((tables) => currentBodyOf(tables, hit));
    if (body === 'lost') {
      await this.discard({ entryId: entry.id, version: entry.version, rendition: !!rendition });
    }
    return body instanceof ArrayBuffer ? body : undefined;
  }

  /** Whether a hit's bytes are still there. If not, the store no longer lists them. */
  async isIntact(hit: Hit): Promise<boolean> {
    return !!hit.body || this.#checks.run(FOREVER, async () => !!(await this.read(hit)));
  }

  /** Of one user's image, in any form or size. */
  async status(image: Pick<Query, 'key' | 'owner'>): Promise<Omit<DiskStatus, 'pending'>> {
    return statusOf(await this.#formsOf(image), (hit) => this.isIntact(hit));
  }

  list(args: EntriesArgs, partition: Partition): Promise<EntriesPage> {
    return this.#report((ledger) => listImages(ledger, args, partition));
  }

  async stats(): Promise<DiskStats> {
    // The totals are read after the commit, when they include this transaction's evictions.
    return statsOf(await this.#report((ledger) => ledger));
  }

  /** It reads every entry. */
  statsOf(partition: Partition): Promise<DiskStats> {
    return this.#report(async (ledger) =>
      statsOf(ledger, await recount(ledger, (entry) => entry.partition === partition)),
    );
  }

  // Noting. Each settles when it is written, which waits for a pause, and none rejects.

  noteShown(pageId: string, slot: string): void {
    void this.#readAhead.noteShown(pageId, slot);
  }

  noteUse(entry: Entry, isHit: boolean): Promise<unknown> {
    this.#writer.noteUse(entry.id);
    if (isHit) this.#writer.count('hits');
    return this.writeBehind();
  }

  noteMiss(): Promise<unknown> {
    this.#writer.count('misses');
    return this.writeBehind();
  }

  /** Writes what has changed in memory. */
  writeBehind(): Promise<unknown> {
    return this.#writer.writeBehind();
  }

  /** The same with no pause, for what others wait for. */
  writeNow(): Promise<unknown> {
    return this.#writer.writeNow();
  }

  // Adding

  put(what: Put): Promise<PutResult> {
    const hints = { bytes: what.bytes?.byteLength, canWait: what.canWait, reads: what.entry.id };
    const write = this.#writer.write((ledger) => put(ledger, what), hints);
    this.#finder.noteWrite(what.entry.id, write);
    return write;
  }

  /** It reads the response. */
  async putOpaque(what: Put, response: Response): Promise<PutResult> {
    // A crash may have left responses behind.
    if (!this.#isReconciled) void this.#reconcile();
    let result: PutResult = {};
    try {
      await this.#opaque.write(what.entry, response, async () => {
        const whole = what.inspect && (await this.#opaque.read(what.entry));
        const facts = whole && (await what.inspect?.(whole));
        result = await this.put({ ...what, entry: { ...what.entry, ...facts } });
        return !!result.stored;
      });
      return result;
    } catch (cause) {
      // The body is spent, so there is no second try, but the next one will find room.
      if (isQuotaError(cause)) await this.#writer.readOrDelete((ledger) => freeQuota(ledger, 0));
      throw storageError(cause);
    }
  }

  /** Gives the entries that went, or `undefined` if the limits leave no room. */
  replace(selection: Selected, what: Replacement): Promise<Entry[] | undefined> {
    const { entry, bytes } = what;
    const { url } = parseId(entry.id);
    const spares: Spares = ({ id, family }) =>
      id.startsWith(urlPrefix(url)) || family?.source === url;
    const hints = { bytes: bytes.byteLength, spares, durability: 'strict' } as const;
    const write = this.#writer.write((ledger) => replace(ledger, selection, what), hints);
    this.#finder.noteWrite(entry.id, write);
    return write;
  }

  /** Adds a pin or renditions to a stored image. */
  add(addition: Addition): Promise<PutResult> {
    const bytes = addition.made?.files.reduce((sum, file) => sum + file.bytes.byteLength, 0);
    return this.#writer.write((ledger) => add(ledger, addition), { bytes, reads: addition.id });
  }

  // Removing

  /** Whether any user has an entry for a key. It costs no write. */
  async has(url: string): Promise<boolean> {
    const ids = startingWith(urlPrefix(url));
    return (await this.#database.read(({ entries }) => entries.count(ids))) > 0;
  }

  invalidate(selection: Selected, how: Invalidation): Promise<boolean> {
    return this.#writer.write((ledger) => invalidate(ledger, selection, how));
  }

  noteSent(selection: Selected, freshSeconds: number): Promise<void> {
    return this.#writer.write((ledger) => noteSent(ledger, selection, freshSeconds));
  }

  /** Gives whether anything went. */
  makeRoom(bytes: number): Promise<boolean> {
    return this.#writer.readOrDelete(async (ledger) => {
      const { evictions } = ledger.totals;
      await freeQuota(ledger, bytes);
      return ledger.totals.evictions > evictions;
    });
  }

  remove(selection: Selected): Promise<Removal> {
    this.#readAhead.forget();
    return this.#writer.readOrDelete((ledger) => removeSelection(ledger, selection));
  }

  /** See `Database.deleteShared`. */
  deleteShared(): Promise<void> {
    return this.#database.deleteShared();
  }

  /** `undefined` stands for every partition. */
  async clear(partition: Partition | undefined): Promise<boolean> {
    this.#readAhead.forget();
    const any = await this.#writer.readOrDelete((ledger) =>
      partition === undefined ? ledger.removeAll() : removePartition(ledger, partition),
    );
    await this.#reconcile();
    return any;
  }

  clearUnpinned(partition: Partition | undefined): Promise<boolean> {
    this.#readAhead.forget();
    return this.#writer.readOrDelete((ledger) => removeEvictable(ledger, partition));
  }

  removeVersion(entry: Entry, sparesPinned = false): Promise<boolean> {
    return this.#writer.readOrDelete((ledger) => removeVersion(ledger, entry, sparesPinned));
  }

  discard(damage: Damage): Promise<boolean> {
    return this.#writer.write((ledger) => discard(ledger, damage));
  }

  // Pins and limits

  unpin(name: string, partition: Partition, urls?: string[]): Promise<boolean> {
    return this.#writer.write((ledger) => unpin(ledger, name, partition, urls));
  }

  async pins(): Promise<PinSet[]> {
    const partition = await this.partition();
    return this.#report((ledger) => listPins(ledger, partition));
  }

  /** Whether the pins leave room for one more opaque copy. */
  hasRoomForOpaque(): Promise<boolean> {
    return this.#report((ledger) => ledger.totals.pinnedOpaqueEntries < maxOpaqueEntries(ledger));
  }

  async setLimits(limits: Partial<Limits>): Promise<void> {
    const refusal = await this.#writer.write((ledger) => setLimits(ledger, limits));
    if (refusal) throw new ImageCacheError('quota', refusal);
  }

  /** Reads what is stored, for the app. Opaque copies that have been deleted are not counted. */
  async #report<T>(read: Edit<T>): Promise<T> {
    const { result, hasOpaque } = await this.#writer.readOrDelete(async (ledger) => {
      return { result: await read(ledger), hasOpaque: ledger.totals.opaqueEntries > 0 };
    });
    return hasOpaque && (await this.#reconcile()) ? this.#writer.readOrDelete(read) : result;
  }

  /** Gives whether any entry had lost its response. Never rejects. */
  async #reconcile(): Promise<boolean> {
    this.#isReconciled = true;
    const lost = await this.#opaque.reconcile().catch(() => []);
    await Promise.allSettled(lost.map((entry) => this.removeVersion(entry)));
    return lost.length > 0;
  }

  /** A worker without `maxIdleSeconds` may have left uses that the entries do not show. */
  #catchUp(): Promise<unknown> {
    this.#caughtUp ??= this.#database
      .read((tables) => readMeta(tables, 'uses'))
      .then((uses) => (uses?.length ? this.#writer.readOrDelete(() => {}) : undefined))
      .catch(() => {});
    return this.#caughtUp;
  }
}
