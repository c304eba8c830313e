import { setBounded } from '../../common/bounded.js';
import { moment } from '../../common/clock.js';
import { ImageCacheError, noRoom } from '../../common/errors.js';
import { headOf, isTooLarge, type Outcome, statusOf } from '../network/download.js';
import type { Download } from '../network/downloads.js';
import { isSameOrigin } from '../network/request.js';
import { forbidsStoring, isPrivate } from '../policy/freshness.js';
import { isSure, isUnconfirmed, withLifetime } from '../policy/who-answers.js';
import type { Entry, Found, Put, Store } from '../store/store.js';
import type { NetworkAnswer, Saved } from './answer.js';
import { type CachePolicy, type DatedVerdict, notStored } from './cache-policy.js';
import type { Changes } from './changes.js';
import { entryFor } from './entry.js';
import { isNotThereYet } from './fallbacks.js';
import type { CacheRequest, Caller } from './request.js';
import type { Session } from './session.js';

export interface SaveOptions {
  storeNoStore: boolean;
  defaultMaxAgeSeconds: number;
}

/** One download, with all that is known of the request that it answers. */
export interface Arrival {
  request: CacheRequest;
  caller: Caller;
  verdict: DatedVerdict;
  found: Found | undefined;
  download: Download;
}

/** An opaque body cannot be measured, so time is the only way to tell one that never ends. */
const MAX_OPAQUE_MS = 120_000;
const MAX_PAGES = 200;

/** Does what a server's answer calls for in the store, and tells the pages. */
export class Saver {
  /** See `Feature.beforeWrite`. */
  readonly steps: ((put: Put, request: CacheRequest, caller: Caller) => Put | Promise<Put>)[] = [];

  /** By slot, the latest write that is under way. */
  readonly #saving = new Map<string, Promise<Saved>>();
  /** By page. See `onceOwnerIsKnown`. */
  readonly #namings = new Map<string, Promise<unknown>>();

  constructor(
    private readonly options: SaveOptions,
    private readonly store: Store,
    private readonly policy: CachePolicy,
    private readonly changes: Changes,
    private readonly session: Session,
  ) {}

  /**
   * What a new page prefetches may have come with the next user's cookies. So a private image waits
   * for the page to name its user, once for each page, since an app may never do that.
   */
  async onceOwnerIsKnown(arrival: Arrival): Promise<Arrival> {
    const { request, caller, download } = arrival;
    const isInDoubt = request.intent.isExplicit && request.owner.kind === 'presumed';
    if (!isInDoubt || !isPrivate(download.outcome.response.headers)) return arrival;
    const naming = this.#namings.get(caller.pageId) ?? this.session.willBeNamed(caller.pageId);
    setBounded(this.#namings, caller.pageId, naming, MAX_PAGES);
    await naming;
    const isAnothers = download.isAnothers || this.policy.hasOwnerLeft(request);
    return { ...arrival, download: { ...download, isAnothers } };
  }

  /** Begins the write, and gives the answer without waiting for it. */
  save(arrival: Arrival): NetworkAnswer {
    const { request, caller, found, download } = arrival;
    const { outcome } = download;
    const entry = this.#entryFor(arrival);
    const noStore = forbidsStoring(outcome.response.headers, this.options.storeNoStore);
    const unstored = whyUnstored(arrival, entry);

    const isHeld = unstored === 'private' && request.owner.kind === 'presumed';
    if (isHeld) void this.#saveOnceNamed(arrival);
    const mayWrite = !download.isAnothers && !isHeld && this.policy.mayWrite(request);
    const isKept = mayWrite && entry && !noStore && !unstored;
    const prepared = isKept ? this.#prepare(arrival, entry) : undefined;
    const saved = mayWrite
      ? this.#apply(arrival, entry, prepared, noStore)
      : Promise.resolve({ error: notStored(request) });
    // No write takes along the note that the HTTP cache has been refreshed.
    if (!isKept && arrival.verdict.refreshes) caller.waitUntil(this.store.writeBehind());
    const { slot } = request.key;
    this.#saving.set(slot, saved);
    void saved.then(() => this.#saving.get(slot) === saved && this.#saving.delete(slot));
    const savedSoon = async (): Promise<Saved> => {
      await prepared?.catch(() => {});
      return (await this.store.unlessSlow(saved)) ?? {};
    };
    if (entry && !entry.opaque && isSureFor(request, entry)) download.shareUntil(savedSoon());

    const isSame = request.fetch.cache !== 'reload' && found?.hit?.entry.version === entry?.version;
    const via = entry && isSame ? 'revalidated' : 'miss';
    return { kind: 'network', via, outcome, entry, noStore, unstored, saved, savedSoon };
  }

  /** If the page then names the user that was presumed, the answer was that user's. */
  async #saveOnceNamed({ request, caller, ...arrival }: Arrival): Promise<void> {
    if (!(await this.session.willBeNamed(caller.pageId)) || this.policy.hasOwnerLeft(request))
      return;
    const named = { ...request, owner: { ...request.owner, kind: 'user' } } as const;
    // Its own event may have ended, but the worker has just had another.
    this.save({ ...arrival, request: named, caller: { ...caller, waitUntil() {} } });
  }

  /** Settles when an image that has arrived is written, or soon if that takes long. */
  whenSaved(slot: string): Promise<unknown> | undefined {
    const saving = this.#saving.get(slot);
    return saving && Promise.resolve(this.store.unlessSlow(saving));
  }

  #entryFor({ request, verdict, found, download }: Arrival): Entry | undefined {
    const { outcome, requestedAt } = download;
    const { route } = verdict;
    const old = found?.entry;
    const isRefresh = verdict.refreshes && outcome.kind !== 'unusable' && !download.isAnothers;
    const refreshedAt = isRefresh ? this.policy.noteRefreshed(request, verdict) : old?.refreshedAt;
    const entry = entryFor(request, outcome, { ...this.options, route, old });
    if (!entry) return undefined;

    const doubtedUntil = Math.max(
      this.policy.invalidatedUntil(request),
      isUncertain({ request, verdict }) ? requestedAt : 0,
    );
    // A view that a rendition has served does not need the original that confirms it.
    const isServed = !!found?.hit?.rendition && old?.version === entry.version;
    const original = entry.original && !(isServed && !old.original);
    return {
      ...entry,
      original,
      requestedAt,
      refreshedAt,
      doubtedUntil: doubtedUntil || undefined,
    };
  }

  /** `undefined` if there is nothing new to write. */
  async #prepare(
    { request, caller, found, download }: Arrival,
    entry: Entry,
  ): Promise<Put | undefined> {
    const { outcome } = download;
    const old = found?.entry;
    if (old && addsNothing(request, entry, old) && (await this.#isIntact(old))) return undefined;
    let put: Put = {
      entry,
      bytes: outcome.kind === 'image' ? outcome.bytes : undefined,
      pin: request.keep.pin,
      found: entry.opaque ? undefined : old,
      mayWrite: () => this.policy.mayWrite(request),
      canWait: request.intent.mustStore && !request.size,
    };
    for (const step of this.steps) put = await step(put, request, caller);
    return put;
  }

  /** Never rejects. */
  async #apply(
    { request, found, download: { outcome } }: Arrival,
    entry: Entry | undefined,
    prepared: Promise<Put | undefined> | undefined,
    noStore: boolean,
  ): Promise<Saved> {
    const old = found?.entry;
    try {
      if (old && (!entry || entry.opaque)) await this.#afterNoImage(request, old, outcome);
      if (!entry) return {};
      if (!prepared) return await this.#afterUnstored(request, entry, old, noStore);
      const put = await prepared;
      if (!put) return { entry: old };
      if (outcome.kind === 'opaque') {
        return {
          entry: await this.#writeOpaque(request, put, outcome.response, outcome.leave),
        };
      }
      const { stored, replaced, tooBig } = await this.store.put(put);
      if (replaced) this.#announce(request, 'update', replaced);
      if (tooBig) throw noRoom('the disk limits', request.fetch.request.url);
      return { entry: stored };
    } catch (error) {
      return { error: error as ImageCacheError };
    }
  }

  /** Bytes that only ever stand in are not read online, and their loss would show too late. */
  #isIntact(entry: Entry): Promise<boolean> | boolean {
    return entry.original ? this.store.isIntact({ entry }) : entry.renditions.length > 0;
  }

  async #writeOpaque(
    { fetch }: CacheRequest,
    put: Put,
    body: Response,
    leave: () => void,
  ): Promise<Entry | undefined> {
    const timer = setTimeout(leave, MAX_OPAQUE_MS);
    try {
      const { stored, tooBig } = await this.store.putOpaque(put, body);
      if (tooBig) throw noRoom('maxOpaqueEntries', fetch.request.url);
      return stored;
    } finally {
      clearTimeout(timer);
    }
  }

  /** The server has sent an image that is not to be kept. */
  async #afterUnstored(
    request: CacheRequest,
    entry: Entry,
    old: Entry | undefined,
    noStore: boolean,
  ): Promise<Saved> {
    // A private copy that nobody is named for is one that the app has asked to store.
    if (old && (noStore || !(entry.opaque || old.personal)))
      await this.#withdraw(request, old, 'update');
    if (!noStore)
      return old?.version === entry.version && old.personal
        ? { entry: old }
        : { error: notStored(request) };
    const message = 'The server forbids storing this image. See the storeNoStore option.';
    return {
      error: new ImageCacheError('not-cached', message, { url: request.fetch.request.url }),
    };
  }

  /** The server has sent something else than an image. Mostly, the copy stays for offline use. */
  async #afterNoImage(request: CacheRequest, old: Entry, outcome: Outcome): Promise<void> {
    if (isNotThereYet(old, outcome)) return;
    const status = statusOf(outcome);
    if (status === 404 || status === 410)
      await this.#withdraw(request, old, 'gone', status === 404);
    else if (isTooLarge(outcome)) await this.#withdraw(request, old, 'update');
    else if (isRefusal(outcome)) await this.#invalidate(request, old);
  }

  /** A pinned copy stays for offline use: a host may say the same when a session has expired. */
  async #withdraw(
    request: CacheRequest,
    old: Entry,
    reason: 'update' | 'gone',
    sparesPinned = true,
  ): Promise<void> {
    // Both at once, or a view that came between the two would get the pinned copy.
    const [isRemoved] = await Promise.all([
      this.store.removeVersion(old, sparesPinned),
      this.#invalidate(request, old),
    ]);
    if (isRemoved) this.#announce(request, reason, old.version);
  }

  /** Or the store would go on answering with it. */
  async #invalidate(request: CacheRequest, old: Entry): Promise<void> {
    if (!isSureFor(request, old) || this.policy.mustRevalidate(request, old)) return;
    const { key, owner } = request;
    await this.store.invalidate(
      { urls: [key.url], partition: owner.partition },
      { until: moment() },
    );
  }

  #announce(
    { fetch, key, owner }: CacheRequest,
    reason: 'update' | 'gone',
    oldVersion: string,
  ): void {
    const { url } = fetch.request;
    const { partition } = owner;
    this.changes.noteFromServer({ reason, url, keys: [key.url], partition, oldVersion });
  }
}

/** Viewing stores nothing whose owner the worker cannot see. */
function whyUnstored(
  { request, found, download: { outcome } }: Arrival,
  entry: Entry | undefined,
): NetworkAnswer['unstored'] {
  const { intent, owner } = request;
  if (intent.isExplicit) return undefined;
  if (outcome.kind === 'opaque') return 'opaque';
  if (owner.kind !== 'nobody' && owner.kind !== 'presumed') return undefined;
  // A refusal that the next user gets says nothing of the last one's copy.
  if (!entry) return owner.kind === 'presumed' && found?.entry?.personal ? 'private' : undefined;
  const { credentials, response } = outcome;
  const hadCookies = credentials === 'include' || (credentials !== 'omit' && isSameOrigin(request));
  const mayHideVary = response.type === 'cors' && credentials === 'include';
  const isUsers = entry.personal && isPrivate(new Headers(entry.headers), mayHideVary);
  return hadCookies && isUsers ? 'private' : undefined;
}

/** What the HTTP cache has of an image that a user's page showed may be from before the sign-in. */
function isUncertain({ request, verdict }: Pick<Arrival, 'request' | 'verdict'>): boolean {
  return !!request.fetch.fromHttpCache && verdict.route !== 'browser';
}

function isSureFor({ owner, maxAgeSeconds }: CacheRequest, entry: Entry): boolean {
  return isSure(withLifetime(entry, maxAgeSeconds), owner);
}

/** A 401, a 403, or the way to a login page. */
function isRefusal(outcome: Outcome): boolean {
  const isPage = outcome.kind === 'unusable' && outcome.error.code === 'not-an-image';
  return [401, 403].includes(statusOf(outcome)) || (isPage && headOf(outcome).redirected);
}

/** A copy that the store never answers with by itself needs no new dates at every view. */
function addsNothing(request: CacheRequest, entry: Entry, old: Entry): boolean {
  const { keep, intent } = request;
  if (entry.id !== old.id || entry.version !== old.version || old.sent) return false;
  if (isSureFor(request, entry) || isSureFor(request, old) || isUnconfirmed(old)) return false;
  const grows = intent.mustStore || keep.form === 'renditions' || (entry.original && !old.original);
  return !grows && factsOf(entry) === factsOf(old);
}

/** The headers that later answers depend on. The rest may well differ at every request. */
const TELLING = /^(etag|last-modified|cache-control|content-|cross-origin-|x-content-type-)/;

function factsOf(entry: Entry): string {
  const { headers, family, redirected, movedTo, refreshedAt, cachedElsewhere } = entry;
  const telling = headers.filter(([name]) => TELLING.test(name));
  return JSON.stringify([telling, family, redirected, movedTo, refreshedAt, cachedElsewhere]);
}
