import { setBounded } from '../../common/bounded.js';
import type { History } from '../../common/history.js';
import type { Change, Partition, Selection } from '../../common/messages/protocol.js';
import type { Downloads } from '../network/downloads.js';
import { parseId, urlPrefix } from '../policy/keys.js';
import type { Entry, Store } from '../store/store.js';
import type { Invalidation } from './invalidation.js';
import type { Names } from './names.js';
import type { Pages } from './pages.js';

const MAX_DOUBTS = 256;

/**
 * What changes things for everyone: which images there are, and who is signed in.
 *
 * An eviction races the writes of downloads in flight. So it enters the history at once, and a
 * write checks that history inside its transaction. Pages learn last, when a reload of theirs could
 * no longer get the old bytes.
 */
export class Invalidator {
  /** The latest doubts, for images that are not stored yet and for reads that outrun the write. */
  readonly #doubts = new Map<string, number>();

  constructor(
    private readonly names: Names,
    private readonly store: Store,
    private readonly downloads: Downloads,
    private readonly pages: Pages,
    private readonly history: History<Invalidation>,
  ) {}

  /** Removes an image with its family, from every partition. Gives whether anything went. */
  async evict(url: string): Promise<boolean> {
    const key = this.names.keyOf(url);
    const pending = this.downloads.isRunning(urlPrefix(key));
    const { any, members } = await this.#remove({ urls: [key] }, undefined).finally(() =>
      this.pages.broadcast({ type: 'evict', url, key }),
    );
    for (const member of members) this.pages.broadcast({ type: 'evict', url: member, key: member });
    return any || pending;
  }

  /** The same for several images, in one partition, one transaction and one message. */
  async evictMany({ urls, prefix }: Selection, asked: Partition | undefined): Promise<boolean> {
    const partition = asked === undefined ? await this.store.partition() : asked;
    const keys = urls?.map((url) => this.names.keyOf(url)) ?? [];
    let members: string[] = [];
    try {
      const removal = await this.#remove({ urls: keys, prefix }, partition);
      members = removal.members;
      return removal.any;
    } finally {
      const only = { urls, prefix, keys: [...keys, ...members] };
      this.pages.broadcast({ type: 'clear', partition, only });
    }
  }

  /** `undefined` stands for every partition. */
  async clear(partition: Partition | undefined): Promise<boolean> {
    await this.#overtake(partition, () => true);
    // A partition's images can be in the HTTP cache too, from before the worker had control.
    this.store.evictions.evictEverything();
    return this.#announceAfter(this.store.clear(partition), { type: 'clear', partition });
  }

  /** Gives whether it differs from the one before. */
  async setPartition(partition: Partition): Promise<boolean> {
    const asking = this.store.unlessSlow(this.store.partition());
    const written = this.store.setPartition(partition);
    written.catch(() => {});
    const before = await asking;
    // Apps set it on every start, and that must not cost them their pixels.
    if (before === partition) return written.then(() => false);

    this.downloads.forget(() => true);
    // Nobody's requests go through the HTTP cache, which may hold what a first visit showed.
    const signsOut = partition === null;
    if (signsOut) this.store.evictions.evictEverything();
    const saved = signsOut ? written.then(() => this.store.writeBehind()) : written;
    await this.#announceAfter(saved, { type: 'partition', partition });
    return true;
  }

  /** Keeps the store from answering for a URL, until the network has done so after `until`. */
  async doubt(url: string, until: number, outdatesHttpCache: boolean): Promise<void> {
    const key = this.names.keyOf(url);
    setBounded(this.#doubts, key, Math.max(until, this.#doubts.get(key) ?? 0), MAX_DOUBTS);
    const prefix = urlPrefix(key);
    this.downloads.forget((slot) => slot.startsWith(prefix));
    const onFound = outdatesHttpCache ? () => this.store.evictions.evict(key) : undefined;
    await this.store.unlessSlow(this.store.partition());
    this.pages.recall({ type: 'evict', url, key });
    await this.store.doubt(key, until, onFound).catch(() => {});
  }

  doubtedUntil(key: string): number {
    return this.#doubts.get(key) ?? 0;
  }

  isDoubted(
    key: string,
    { doubtedUntil = 0, receivedAt }: Pick<Entry, 'doubtedUntil' | 'receivedAt'>,
  ): boolean {
    return Math.max(doubtedUntil, this.doubtedUntil(key)) > receivedAt;
  }

  /** Gives whether anything went, and the keys of what went as members of a family. */
  async #remove(
    selection: Selection,
    partition: Partition | undefined,
  ): Promise<{ any: boolean; members: string[] }> {
    const { urls = [], prefix } = selection;
    const named = new Set(urls);
    await this.#overtake(
      partition,
      (name) => named.has(name) || (prefix !== undefined && name.startsWith(prefix)),
    );

    const { evictions } = this.store;
    if (prefix !== undefined) evictions.evictEverything();
    for (const url of named) evictions.evict(url);
    const { any, members } = await this.store.remove(selection, partition);
    return { any, members: [...new Set(members.map((id) => parseId(id).url))] };
  }

  /** Tells work in flight at once, and settles when the eviction log can take the news. */
  async #overtake(
    partition: Partition | undefined,
    concerns: (name: string) => boolean,
  ): Promise<void> {
    this.history.add({ type: 'removal', partition, concerns });
    this.downloads.forget((slot) => {
      const { url } = parseId(slot);
      const source = this.names.familyOfName(url)?.source;
      return concerns(url) || (source !== undefined && concerns(source));
    });
    await this.store.unlessSlow(this.store.partition());
  }

  #announceAfter<T>(written: Promise<T>, change: Change): Promise<T> {
    return written.finally(() => this.pages.broadcast(change));
  }
}
