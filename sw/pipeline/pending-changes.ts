import type { Change } from '../../common/changes/change.js';
import { type MadeChange, takePending } from '../../common/changes/pending.js';
import { storageName } from '../../common/scope.js';
import type { ChangeLog } from '../policy/change-log.js';
import type { Store } from '../store/store.js';
import type { Changes } from './changes.js';

declare const self: ServiceWorkerGlobalScope;

/** Makes the changes that pages have saved while they had no worker. */
export class PendingChanges {
  #last: Promise<unknown> | undefined;
  #isDone = false;
  /** The look that has yet to begin. All who ask meanwhile share it. */
  #next: Promise<unknown> | undefined;

  constructor(
    private readonly name: string,
    private readonly store: Store,
    private readonly log: ChangeLog,
    private readonly changes: Changes,
  ) {
    // Such a page tells the other tabs, and this worker may be running for one of those.
    new BroadcastChannel(storageName(name)).onmessage = () => {
      if (this.#last) void this.applyAgain();
    };
  }

  /** Nothing is served until this settles. It never rejects. */
  applied(): unknown {
    return this.#isDone || (this.#last ? this.store.unlessSlow(this.#last) : this.applyAgain());
  }

  /** The same, with those that were saved since the last look. */
  applyAgain(): unknown {
    this.#next ??= Promise.resolve(this.#last).then(async () => {
      this.#next = undefined;
      await takePending(this.name, self.registration.scope, (changes) =>
        this.#apply(changes),
      ).catch(() => {});
      this.#isDone = !this.#next;
    });
    this.#last = this.#next;
    this.#isDone = false;
    return this.applied();
  }

  #apply(changes: MadeChange[]): Promise<unknown>[] {
    const last = changes.findLast(({ reason }) => reason === 'partition');
    return changes.map((change) =>
      change.reason === 'partition' ? this.#signIn(change, change === last) : this.#remove(change),
    );
  }

  async #signIn({ partition = null }: Change, isLast: boolean): Promise<void> {
    // It counts although it cannot be written, and must not be repeated after a later one.
    if (isLast) await (await this.changes.signIn(partition)).done.catch(() => {});
    else if (partition) {
      // All that is left of a user who has come and gone is in the HTTP cache, or was taken from it.
      this.log.add({ reason: 'invalidate' });
      const change = { reason: 'partition', partition } as const;
      await Promise.all([...this.changes.followers].map((follow) => follow(change)));
    }
  }

  async #remove({
    reason,
    url,
    urls,
    prefix,
    partition,
    pinned,
    madeAt,
  }: MadeChange): Promise<unknown> {
    const { changes, store } = this;
    if (pinned === false) return changes.clearUnpinned(partition);
    if (reason === 'clear') return changes.clear(partition, undefined, madeAt);
    const isCurrentUsers = url === undefined && partition === undefined;
    return changes.evict({
      url,
      urls,
      prefix,
      partition: isCurrentUsers ? await store.partition() : partition,
    });
  }
}
