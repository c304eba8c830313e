import { ImageCacheError, noRoom } from '../../common/errors.js';
import type { History } from '../../common/history.js';
import { headOf, isTooLarge, type Outcome } from '../network/download.js';
import type { Download } from '../network/downloads.js';
import type { DownloadRequest } from '../network/request.js';
import { isMissing } from '../network/send.js';
import { forbidsStoring } from '../policy/freshness.js';
import { isSure, isUnconfirmed } from '../policy/who-answers.js';
import type { Entry, Store } from '../store/store.js';
import type { NetworkAnswer, Saved } from './answer.js';
import { hint } from './console.js';
import { entryFor } from './entry.js';
import { type Invalidation, wasRemoved, wasSuperseded } from './invalidation.js';
import type { Pages } from './pages.js';
import type { CacheRequest } from './request.js';

export interface SaveOptions {
  storeNoStore: boolean;
  defaultMaxAgeSeconds: number;
}

/** A download, with what the request found in the store and what should be there now. */
interface Write extends Pick<Download, 'outcome' | 'sequence'> {
  old: Entry | undefined;
  entry: Entry | undefined;
}

/** An opaque body cannot be measured, so time is the only way to tell one that never ends. */
const MAX_OPAQUE_MS = 120_000;

/** False once an eviction has overtaken the request, or if it is unknown whose image this is. */
export function mayWrite({ owned, keep, since, key }: CacheRequest): boolean {
  return owned && keep !== 'nothing' && !wasRemoved(since, key);
}

/** Does what a server's answer calls for in the store, and tells the pages. */
export class Saver {
  constructor(
    private readonly options: SaveOptions,
    private readonly store: Store,
    private readonly pages: Pages,
    private readonly history: History<Invalidation>,
  ) {}

  /** Begins the write, and gives the answer without waiting for it. `old` is what was stored. */
  save(
    request: CacheRequest,
    { route, stored }: Pick<DownloadRequest, 'route' | 'stored'>,
    old: Entry | undefined,
    { outcome, sequence, shareUntil }: Download,
  ): NetworkAnswer {
    const { defaultMaxAgeSeconds } = this.options;
    const entry = entryFor(request, outcome, { route, old, defaultMaxAgeSeconds });
    const saved = this.#apply(request, { outcome, sequence, old, entry });
    if (entry && !entry.opaque && isSure(entry, request.knownUser)) {
      shareUntil(Promise.resolve(this.store.unlessSlow(saved)));
    }
    const confirms = !!stored && stored.version === entry?.version;
    return {
      kind: 'network',
      outcome,
      entry,
      confirms,
      noStore: this.#isForbidden(outcome),
      saved,
    };
  }

  /** Never rejects. */
  async #apply(request: CacheRequest, write: Write): Promise<Saved> {
    const { outcome, sequence, old, entry } = write;
    const id = entry?.id ?? old?.id;
    const isCurrent = (): boolean =>
      mayWrite(request) && !!id && !wasSuperseded(request.since, id, sequence);
    if (!id || !isCurrent()) return {};
    if (entry || isGone(outcome)) this.history.add({ type: 'answer', id, sequence });

    try {
      // Both happen when an opaque response takes the place of a readable copy.
      const [written] = await Promise.all([
        entry && this.#write(request, { ...write, entry }, isCurrent),
        old && old.id !== entry?.id && this.#withdraw(request, old, outcome),
      ]);
      return { entry: written };
    } catch (error) {
      return { error: error as ImageCacheError };
    }
  }

  #isForbidden({ response }: Outcome): boolean {
    return forbidsStoring(response.headers, this.options.storeNoStore);
  }

  async #write(
    request: CacheRequest,
    { outcome, old, entry }: Write & { entry: Entry },
    isCurrent: () => boolean,
  ): Promise<Entry | undefined> {
    const { url } = request.request;
    if (outcome.kind === 'opaque') return this.#writeOpaque(url, outcome, entry, isCurrent);
    if (this.#isForbidden(outcome)) {
      if (old) await this.#drop(request, old, 'update');
      const message = 'The server forbids storing this image. See the storeNoStore option.';
      throw new ImageCacheError('not-cached', message, { url });
    }
    if (old && addsNothing(entry, old, request.knownUser) && (await this.#isIntact(old)))
      return old;

    const bytes = outcome.kind === 'image' ? outcome.bytes : undefined;
    const canWait = request.want === 'stored' && !request.sized;
    const result = await this.store.put({ entry, bytes, found: old, mayWrite: isCurrent, canWait });
    if (result.replaced) this.#announce(request, 'update', result.replaced);
    if (result.tooBig) throw noRoom('the disk limits', url);
    return result.stored;
  }

  /** Bytes that only ever stand in are not read online, and their loss would show too late. */
  async #isIntact(entry: Entry): Promise<boolean> {
    return !entry.original || !!(await this.store.read({ entry }));
  }

  async #writeOpaque(
    url: string,
    { response, leave }: Outcome & { kind: 'opaque' },
    entry: Entry,
    mayWrite: () => boolean,
  ): Promise<Entry | undefined> {
    hint(
      'opaque',
      `images from ${new URL(url).origin} are opaque, so few are stored, for offline use only. If the host sends Access-Control-Allow-Origin, add it to corsOrigins.`,
    );
    const timer = setTimeout(leave, MAX_OPAQUE_MS);
    try {
      const { stored, tooBig } = await this.store.putOpaque({ entry, mayWrite }, response);
      if (tooBig) throw noRoom('maxOpaqueEntries', url);
      return stored;
    } finally {
      clearTimeout(timer);
    }
  }

  /** The server has sent something else than an image. Mostly, the copy stays for offline use. */
  async #withdraw(request: CacheRequest, old: Entry, outcome: Outcome): Promise<void> {
    if (isGone(outcome)) await this.#drop(request, old, 'gone');
    else if (isTooLarge(outcome) && old.pins.length === 0) {
      await this.#drop(request, old, 'update');
    } else if (isRefusal(outcome) && isSure(old, request.knownUser)) {
      // Or the store would go on answering while it revalidates behind.
      await this.store.doubt(request.key.url, Date.now());
    }
  }

  async #drop(request: CacheRequest, old: Entry, type: 'update' | 'gone'): Promise<void> {
    if (await this.store.removeVersion(old)) this.#announce(request, type, old.version);
  }

  #announce({ request, key }: CacheRequest, type: 'update' | 'gone', oldVersion: string): void {
    this.pages.broadcast({ type, url: request.url, key: key.url, oldVersion });
  }
}

function isGone({ response, corsSetback }: Outcome): boolean {
  return isMissing(response) || corsSetback === 'missing';
}

/** A 401, a 403, the way to a login page, or an image that is no longer for strangers. */
function isRefusal(outcome: Outcome): boolean {
  if (outcome.corsSetback === 'unfit') return true;
  const { status, redirected } = headOf(outcome);
  const isPage = outcome.kind === 'unusable' && outcome.error.code === 'not-an-image';
  return status === 401 || status === 403 || (isPage && redirected);
}

/** A copy that the store never answers with by itself needs no new dates at every view. */
function addsNothing(entry: Entry, old: Entry, knownUser: boolean): boolean {
  if (entry.id !== old.id || entry.version !== old.version) return false;
  if (isSure(entry, knownUser) || isSure(old, knownUser) || isUnconfirmed(old)) return false;
  const grows =
    (entry.original && !old.original) || entry.pins.some((pin) => !old.pins.includes(pin));
  return !grows && factsOf(entry) === factsOf(old);
}

/** The headers that later answers depend on. The rest may well differ at every request. */
const TELLING = /^(etag|last-modified|cache-control|content-|cross-origin-|x-content-type-)/;

function factsOf({ headers, family, redirected }: Entry): string {
  return JSON.stringify([headers.filter(([name]) => TELLING.test(name)), family, redirected]);
}
