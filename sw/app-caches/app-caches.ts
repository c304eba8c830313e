import { hasCode, isTransient } from '../../common/errors.js';
import { abandon } from '../network/download.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import { entryFor, entryOfBytes } from '../pipeline/entry.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { isPersonal } from '../policy/freshness.js';
import { AppStorage } from './storage.js';

/** A copy of our own stands in for a silent host by then, so that one goes first. */
const OWN_COPY_MS = 500;
const OPAQUE = { kind: 'opaque', credentials: 'include', version: '', leave() {} } as const;

/**
 * A request that the cache takes reaches none of the app's own routes. So when the network fails,
 * this gives what the app has in its caches, such as its precached icons.
 */
export class AppCaches implements Feature {
  readonly #storage: AppStorage;

  constructor(private readonly core: Core) {
    const { store } = core;
    const save = async (): Promise<unknown> => {
      await store.unlessSlow(store.partition());
      return store.writeBehind();
    };
    this.#storage = store.remember('appCaches', new AppStorage(save));
  }

  serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { owner, intent } = request;
    // The app's caches know nothing of tokens, so their answer could be another user's.
    const mayLook = intent.needsBytes && !owner.identity && !owner.hasToken;
    if (!mayLook || !intent.allowsFallback) return next(request, caller);

    return new Promise((resolve, reject) => {
      let appsCopy: CopyAnswer | undefined;
      const useAppsCopy = async (isStillNeeded = (): boolean => true): Promise<boolean> => {
        const found = appsCopy ?? (await this.#find(request).catch(() => undefined));
        if (isStillNeeded()) appsCopy ??= found;
        if (appsCopy) resolve(appsCopy);
        return !!appsCopy;
      };
      const fetchOrUseAppsCopy: Caller['fetch'] = (outgoing) => {
        // The headers may still come during the search, and the page may then have half the body.
        let isSilent = true;
        const fetching = caller.fetch(outgoing).finally(() => {
          isSilent = false;
        });
        this.core.silence.unlessSilent(outgoing.url, fetching).then(
          (response) => response ?? setTimeout(useAppsCopy, OWN_COPY_MS, () => isSilent),
          () => {},
        );
        return fetching;
      };
      next(request, { ...caller, fetch: fetchOrUseAppsCopy }).then(
        async (answer) => {
          const isBeaten = !!appsCopy || (hasFailed(answer) && (await useAppsCopy()));
          if (isBeaten && answer?.kind === 'network') abandon(answer.outcome);
          resolve(answer);
        },
        async (error) => {
          const mayHelp = isTransient(error) || hasCode(error, 'not-cached');
          if (!mayHelp || !(await useAppsCopy())) reject(error);
        },
      );
    });
  }

  async #find(request: CacheRequest): Promise<CopyAnswer | undefined> {
    const { key, owner, fetch } = request;
    // Like the HTTP cache, they keep what has been evicted, and what a user has left behind.
    const isUntouched = owner.kind === 'nobody' && !this.core.log.outdatesHttpCache('', key.names);
    const response = await this.#storage.find(fetch.request.url, !isUntouched);
    if (!response || isPersonal(response.headers)) return undefined;
    // With no id, nothing is added to it.
    const copy = { kind: 'copy', via: 'fallback' } as const;
    if (response.ok) {
      const body = await response.arrayBuffer();
      return { ...copy, entry: { ...(await entryOfBytes(request, body)), id: '' }, body };
    }
    if (response.type !== 'opaque' || fetch.request.mode !== 'no-cors') return undefined;
    const outcome = { ...OPAQUE, response };
    const entry = entryFor(request, outcome, { route: 'server', defaultMaxAgeSeconds: 0 });
    return entry && { ...copy, entry: { ...entry, id: '' }, body: response };
  }
}

/** Whether the server has answered with an error that may pass. */
function hasFailed(answer: Answer | undefined): boolean {
  const outcome = answer?.kind === 'network' ? answer.outcome : undefined;
  return outcome?.kind === 'unusable' && !outcome.transfer && isTransient(outcome.error);
}
