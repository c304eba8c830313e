import type { Change, Partition } from '../../common/changes/change.js';
import { moment } from '../../common/clock.js';
import { noRoom } from '../../common/errors.js';
import { noticeOf } from '../../common/messages/versions.js';
import type { ChangeLog } from '../policy/change-log.js';
import { parseId } from '../policy/keys.js';
import type { Replacement, Selected, Store } from '../store/store.js';
import { ClearTimes } from './clear-times.js';
import type { Names } from './names.js';
import type { PageTasks } from './page-tasks.js';
import type { Pages } from './pages.js';

/**
 * Makes changes. Each that the app asks for takes the same way:
 *
 * 1. It enters the log. From then on no download that it concerns is joined or written, and the
 *    HTTP cache does not answer for its images.
 * 2. The store is edited. A write checks the log inside its transaction, so it either comes before
 *    this edit or does nothing.
 * 3. The pages are told, now that asking again cannot get them the old picture. The call that made
 *    the change ends when the other pages have dropped theirs, or have been silent for 2 s.
 *    With no `pageId`, a page has made it already and told the others, so nobody waits for that.
 */
export class Changes {
  /** Each is called just before the pages are told. */
  readonly listeners = new Set<(change: Change) => void>();
  /** Each edits what else the worker keeps, along with the store. */
  readonly followers = new Set<(change: Change) => Promise<unknown>>();
  /** The sign-ins that have yet to reach the pages. */
  readonly #signIns = new Set<Promise<unknown>>();
  readonly #clearTimes: ClearTimes;

  constructor(
    private readonly names: Names,
    private readonly store: Store,
    private readonly log: ChangeLog,
    private readonly pages: Pages,
    private readonly tasks: PageTasks,
  ) {
    this.#clearTimes = store.remember('cleared', new ClearTimes());
  }

  /** Removes images with their families. Gives whether anything went. */
  evict(asked: Omit<Change, 'reason'>, pageId?: string): Promise<boolean> {
    const change = this.#withKeys({ ...asked, reason: 'evict' });
    return this.#make(change, pageId, async () => {
      const { any, members } = await this.store.remove(selectionOf(change));
      return { result: any, tell: withMembers(change, members) };
    });
  }

  /** Has the next view of some images ask the server. Gives whether any is stored. */
  invalidate(asked: Omit<Change, 'reason'>, pageId: string): Promise<boolean> {
    const until = moment();
    const change = this.#withKeys({ ...asked, reason: 'invalidate', until });
    return this.#make(change, pageId, async () => {
      return { result: await this.store.invalidate(selectionOf(change), { until, byApp: true }) };
    });
  }

  /** For when the server has had the browser's own cache emptied. */
  async invalidateAll(): Promise<void> {
    const until = moment();
    this.log.add({ reason: 'invalidate', until, sparesHttpCache: true });
    await this.store.invalidate({ prefix: '' }, { until });
  }

  /** Stores the app's own image in place of one user's, at every size. */
  async put(url: string, image: Replacement, pageId: string): Promise<void> {
    const change = this.#withKeys({ reason: 'put', url, partition: image.entry.partition });
    const error = await this.#make(change, pageId, async () => {
      try {
        const old = await this.store.replace(selectionOf(change), image);
        if (!old) throw noRoom('the disk limits', url);
        const members = old.filter(({ family }) => family && change.keys?.includes(family.source));
        return {
          result: undefined,
          tell: withMembers(
            change,
            members.map(({ id }) => id),
          ),
        };
      } catch (refusal) {
        return { result: refusal, tell: [] };
      }
    });
    if (error) throw error;
  }

  /** `undefined` stands for every partition. */
  clear(partition: Partition | undefined, pageId?: string, madeAt?: number): Promise<boolean> {
    return this.#make({ reason: 'clear', partition, madeAt }, pageId, async () => {
      this.#clearTimes.add(partition, madeAt ?? Date.now());
      const result = await this.store.clear(partition);
      // A full disk has room for it only now.
      if (this.#clearTimes.changed) await this.store.writeNow();
      return { result };
    });
  }

  clearUnpinned(partition: Partition | undefined, pageId?: string): Promise<boolean> {
    return this.#make({ reason: 'clear', partition, pinned: false }, pageId, async () => {
      return { result: await this.store.clearUnpinned(partition) };
    });
  }

  async clearedAt(partition: Partition): Promise<number> {
    await this.store.partition();
    return this.#clearTimes.of(partition);
  }

  /** The new user counts once this has settled. `done` settles when all else has followed. */
  async signIn(
    partition: Partition,
    pageId?: string,
  ): Promise<{ isChange: boolean; done: Promise<unknown> }> {
    const asking = this.store.unlessSlow(this.store.partition());
    const written = this.store.setPartition(partition);
    written.catch(() => {});
    const left = await asking;
    // Apps set it on every start, and that must not cost them their pixels.
    if (left === partition) {
      // Another tab or the `partition` option may have said the same a moment ago.
      return { isChange: false, done: written.finally(() => this.#afterSignIns(pageId)) };
    }

    // A user's images can be in the HTTP cache, from before the worker had control.
    const change: Change = { reason: 'partition', partition, sparesHttpCache: left === null };
    const done = this.#make(change, pageId, async () => {
      await Promise.all([written, this.store.writeNow()]);
      return { result: undefined };
    });
    const forget = (): boolean => this.#signIns.delete(done);
    this.#signIns.add(done);
    done.then(forget, forget);
    return { isChange: true, done };
  }

  /**
   * For a `PUT` or the like, which may change the image at its URL, and whose end a worker cannot see. Most are
   * about no image at all, and must cost neither a write nor a message.
   */
  async invalidateOnRequest(url: string, until: number, outdatesHttpCache: boolean): Promise<void> {
    const change = this.#withKeys({ reason: 'invalidate', url, until, sparesHttpCache: true });
    this.log.add(change);
    await this.store.unlessSlow(this.store.partition());
    for (const listener of this.listeners) listener(change);
    if (!(await this.store.has(this.names.keyOf(url)))) return;
    if (outdatesHttpCache) this.log.add({ ...change, sparesHttpCache: false });
    await this.store.invalidate(selectionOf(change), { until });
  }

  /** For what a download has changed in the store. */
  noteFromServer(change: Change): void {
    this.log.add(change);
    this.#tell(change);
  }

  /** A sign-in does not wait for the page that made it, so one that repeats it must. */
  async #afterSignIns(pageId: string | undefined): Promise<void> {
    if (this.#signIns.size === 0 || pageId === undefined) return;
    await Promise.allSettled(this.#signIns);
    await this.tasks.confirmAll(pageId);
  }

  /** `edit` changes the store. It may know more than the change did, and give what to `tell`. */
  async #make<T>(
    change: Change,
    pageId: string | undefined,
    edit: () => Promise<{ result: T; tell?: Change[] }>,
  ): Promise<T> {
    this.log.add(change);
    const following = [...this.followers].map((follow) => follow(change));
    let told = [change];
    try {
      // What was saved of the log is read with the partition, and only then can it be saved again.
      await this.store.unlessSlow(this.store.partition());
      const { result, tell = told } = await edit();
      told = tell;
      return result;
    } finally {
      await Promise.all(following);
      for (const each of told) this.#tell(each);
      if (pageId !== undefined) await this.tasks.confirmAll(pageId);
    }
  }

  #withKeys(change: Change): Change {
    const urls = change.url === undefined ? change.urls : [change.url];
    return { ...change, keys: urls?.map((url) => this.names.keyOf(url)) };
  }

  #tell(change: Change): void {
    for (const listener of this.listeners) listener(change);
    this.pages.broadcast({ change: noticeOf(change) });
  }
}

/** What to tell the pages, once the ids of the family's members are known. */
function withMembers(change: Change, ids: string[]): Change[] {
  const members = [...new Set(ids.map((id) => parseId(id).url))];
  if (change.url === undefined) return [{ ...change, keys: [...(change.keys ?? []), ...members] }];
  // An app that reloads its `<img>` elements on the event knows a member by its own URL alone.
  return [change, ...members.map((url) => ({ ...change, url, keys: [url] }))];
}

function selectionOf({ keys, prefix, partition }: Change): Selected {
  return { urls: keys, prefix, partition };
}
