import { debounced } from '../../common/async/time.js';
import type { Partition } from '../../common/changes/change.js';
import { parseId } from '../policy/keys.js';
import type { Entry } from '../store/store.js';
import type { Pages } from './pages.js';

const QUIET_MS = 100;
const MAX_WAIT_MS = 500;
const MAX_URLS = 1000;

/** Tells the pages which of the current user's images were stored, removed, pinned or unpinned. */
export class StatusReports {
  /** By partition. A set is full at one more than `MAX_URLS`. */
  #urls = new Map<Partition, Set<string>>();
  #isAll = false;
  readonly #sendSoon = debounced(QUIET_MS, MAX_WAIT_MS, () => void this.#send());

  constructor(
    private readonly pages: Pages,
    private readonly currentUser: () => Promise<Partition | undefined>,
  ) {}

  add(changed: Entry[] | 'all'): void {
    if (changed.length === 0) return;
    this.#isAll ||= changed === 'all';
    for (const { id, partition, family } of changed === 'all' ? [] : changed) {
      const urls = this.#urls.get(partition) ?? new Set();
      this.#urls.set(partition, urls);
      if (urls.size > MAX_URLS) continue;
      urls.add(parseId(id).url);
      // A source's status depends on its sizes.
      if (family) urls.add(family.source);
    }
    this.#sendSoon();
  }

  async #send(): Promise<void> {
    const [byPartition, isAll] = [this.#urls, this.#isAll];
    this.#urls = new Map();
    this.#isAll = false;
    const partition = await this.currentUser();
    const urls = partition === undefined ? undefined : byPartition.get(partition);
    if (partition === undefined || !(urls || isAll)) return;
    const isFew = urls && !isAll && urls.size <= MAX_URLS;
    this.pages.broadcast({ stored: { partition, urls: isFew ? [...urls] : undefined } });
  }
}
