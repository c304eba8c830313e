import { ImageCacheError } from '../../common/errors.js';
import type {
  Damage,
  DiskStats,
  DiskStatus,
  EntriesArgs,
  EntriesPage,
  Limits,
  Partition,
  PinSet,
  RenditionArgs,
  Selection,
} from '../../common/messages/protocol.js';
import type { CorsHosts } from '../policy/cors-hosts.js';
import type { EvictionLog } from '../policy/eviction-log.js';
import { type Key, slotOf, urlPrefix } from '../policy/keys.js';
import type { Loans } from '../policy/loans.js';
import type { Found, Hit, Query } from './choose.js';
import { Database, isQuotaError, storageError } from './database.js';
import { Deadlines } from './deadlines.js';
import { currentBodyOf, relativesOf } from './find.js';
import { Finder } from './finder.js';
import type { Budget } from './ledger.js';
import { freeQuota, isIdle, maxOpaqueEntries, setLimits, statsOf } from './limits.js';
import { isStored, listImages } from './list.js';
import { OpaqueBodies } from './opaque.js';
import { listPins, pin, unpin } from './pins.js';
import { addRendition, doubt, type Put, type PutResult, put } from './put.js';
import {
  discard,
  type Removal,
  removePartition,
  removeSelection,
  removeVersion,
} from './remove.js';
import { type Entry, readMeta, startingWith } from './schema.js';
import { State } from './state.js';
import type { FamilyOf } from './upgrade.js';
import { Writer } from './writer.js';

export type { Budget, Entry, Found, Hit, Query };

/**
 * The disk tier, and the only way into this folder. Each method that changes anything is one
 * transaction, shared with whatever else is asked meanwhile, and sees all that was asked before it.
 */
export class Store {
  readonly #database: Database;
  readonly #opaque: OpaqueBodies;
  readonly #state: State;
  readonly #finder: Finder;
  readonly #writer: Writer;
  readonly #deadlines = new Deadlines();
  #caughtUp: Promise<unknown> | undefined;
  #swept = false;

  constructor(
    name: string,
    private readonly budget: Budget,
    familyOf: FamilyOf,
  ) {
    const storageName = `offline-image-cache:${name}`;
    this.#database = new Database(storageName, familyOf);
    this.#opaque = new OpaqueBodies(storageName, this.#database);
    this.#state = new State(this.#database);
    this.#finder = new Finder(this.#database, budget);
    this.#writer = new Writer(this.#database, this.#opaque, budget, this.#state);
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
    try {
      await this.#writer.grow(() => {});
    } catch (error) {
      // Or the worker's next start would bring the last user back.
      await this.#writer.shrink((ledger) => ledger.removeMeta('settings'));
      throw error;
    }
    if (state.partition === partition) state.partitionChanged = false;
  }

  get evictions(): EvictionLog {
    return this.#state.evictions;
  }

  get corsHosts(): CorsHosts {
    return this.#state.corsHosts;
  }

  get loans(): Loans {
    return this.#state.loans;
  }

  // Reading

  /** What the store has for a query. */
  async find(query: Query): Promise<Found> {
    if (query.key.partition === undefined) throw storageError('the partition is unknown');
    if (this.budget.maxIdleSeconds < Infinity) await this.#catchUp();
    return this.#finder.find(query);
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

  /** Of one user's image, in any form or size. */
  status(key: Key): Promise<Omit<DiskStatus, 'pending'>> {
    return this.#writer.shrink(async ({ entries }) => {
      const own = await entries.getAll(startingWith(slotOf(key)));
      const sizes = key.family ? [] : await relativesOf(entries, key);
      const all = [...own, ...sizes].filter((entry) => !isIdle(entry, this.budget));
      return { stored: all.some(isStored), pinned: all.some(({ pins }) => pins.length > 0) };
    });
  }

  list(args: EntriesArgs, partition: Partition): Promise<EntriesPage> {
    return this.#writer.shrink((ledger) => listImages(ledger, args, partition));
  }

  async stats(): Promise<DiskStats> {
    // The totals are read after the commit, when they include this transaction's evictions.
    return statsOf(await this.#writer.shrink((ledger) => ledger));
  }

  // Noting. Each settles when it is written, which waits for a pause, and none rejects.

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

  // Adding

  put(what: Put): Promise<PutResult> {
    const hints = { bytes: what.bytes?.byteLength, canWait: what.canWait, reads: what.entry.id };
    const write = this.#writer.grow((ledger) => put(ledger, what), hints);
    this.#finder.noteWrite(what.entry.id, write);
    return write;
  }

  /** Takes a copy of the response at once. */
  async putOpaque(what: Put, response: Response): Promise<PutResult> {
    // A crash may have left responses behind.
    if (!this.#swept) this.#opaque.sweep().catch(() => {});
    this.#swept = true;
    let result: PutResult = {};
    try {
      await this.#opaque.write(what.entry, response, async () => {
        result = await this.put(what);
        return !!result.stored;
      });
      return result;
    } catch (cause) {
      // The body is spent, so there is no second try, but the next one will find room.
      if (isQuotaError(cause)) await this.#writer.shrink((ledger) => freeQuota(ledger, 0));
      throw storageError(cause);
    }
  }

  addRendition(rendition: RenditionArgs): Promise<boolean> {
    const bytes = rendition.bytes.byteLength;
    return this.#writer.grow((ledger) => addRendition(ledger, rendition), { bytes });
  }

  /** Marks every variant of a URL as maybe changed. See `Entry.doubtedUntil`. */
  async doubt(url: string, until: number, onFound?: () => void): Promise<void> {
    const ids = startingWith(urlPrefix(url));
    // Most URLs that are written to are no image's, and must not cost a write.
    const count = await this.#database.read(({ entries }) => entries.count(ids));
    if (count === 0) return;
    onFound?.();
    await this.#writer.grow((ledger) => doubt(ledger, ids, until));
  }

  // Removing

  /** `undefined` stands for every partition, here and in `clear`. */
  remove(selection: Selection, partition: Partition | undefined): Promise<Removal> {
    return this.#writer.shrink((ledger) => removeSelection(ledger, selection, partition));
  }

  async clear(partition: Partition | undefined): Promise<boolean> {
    const any = await this.#writer.shrink((ledger) =>
      partition === undefined ? ledger.removeAll() : removePartition(ledger, partition),
    );
    await this.#opaque.sweep().catch(() => {});
    return any;
  }

  removeVersion(entry: Entry): Promise<boolean> {
    return this.#writer.shrink((ledger) => removeVersion(ledger, entry));
  }

  discard(damage: Damage): Promise<boolean> {
    return this.#writer.grow((ledger) => discard(ledger, damage));
  }

  // Pins and limits

  pin(entry: Entry, name: string): Promise<PutResult> {
    return this.#writer.grow((ledger) => pin(ledger, entry.id, name), { reads: entry.id });
  }

  async unpin(name: string): Promise<boolean> {
    const partition = await this.partition();
    return this.#writer.grow((ledger) => unpin(ledger, name, partition));
  }

  async pins(): Promise<PinSet[]> {
    const partition = await this.partition();
    return this.#writer.shrink((ledger) => listPins(ledger, partition));
  }

  /** Whether the pins leave room for one more opaque copy. */
  hasRoomForOpaque(): Promise<boolean> {
    return this.#writer.shrink(
      (ledger) => ledger.totals.pinnedOpaqueEntries < maxOpaqueEntries(ledger),
    );
  }

  async setLimits(limits: Partial<Limits>): Promise<void> {
    const refusal = await this.#writer.grow((ledger) => setLimits(ledger, limits));
    if (refusal) throw new ImageCacheError('quota', refusal);
  }

  /** A worker without `maxIdleSeconds` may have left uses that the entries do not show. */
  #catchUp(): Promise<unknown> {
    this.#caughtUp ??= this.#database
      .read((tables) => readMeta(tables, 'uses'))
      .then((uses) => (uses?.length ? this.#writer.shrink(() => {}) : undefined))
      .catch(() => {});
    return this.#caughtUp;
  }
}
