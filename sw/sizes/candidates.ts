import { setBounded } from '../../common/bounded.js';
import { isTransient } from '../../common/errors.js';
import { withoutFragment } from '../../common/http/url.js';
import type { Args } from '../../common/messages/protocol.js';
import { abandon } from '../network/download.js';
import type { CopyAnswer } from '../pipeline/answer.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { SHOW } from '../policy/intent.js';

const MAX_URLS = 1000;

/** When the network fails, a stored candidate of an `<img>`'s `srcset` stands in for one that is not. */
export class Candidates implements Feature {
  /** The URLs that have lately failed for want of a network, with what a page has offered for each. */
  readonly #failed = new Map<string, string[]>();

  constructor(private readonly core: Core) {}

  readonly standIn = async (
    { url, candidates }: Args<'standIn'>,
    caller: Caller,
  ): Promise<boolean> => {
    if (!this.#failed.has(url)) return false;
    this.#failed.set(url, candidates);
    return !!(await this.#largestStored(candidates, { ...caller, isDryRun: true }));
  };

  async serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { from, asked } = request.fetch;
    if (from !== 'page' || asked.destination !== 'image') return next(request, caller);
    const standIn = (error: unknown): Promise<CopyAnswer | undefined> | undefined => {
      if (!isTransient(error)) return undefined;
      const url = withoutFragment(asked.url);
      const candidates = this.#failed.get(url) ?? [];
      setBounded(this.#failed, url, candidates, MAX_URLS);
      return this.#largestStored(candidates, caller);
    };
    const answer = await next(request, caller).catch(
      async (error) => (await standIn(error)) ?? Promise.reject(error),
    );
    if (answer?.kind !== 'network' || answer.outcome.kind !== 'unusable') return answer;
    const copy = await standIn(answer.outcome.error);
    if (copy) abandon(answer.outcome);
    return copy ?? answer;
  }

  async #largestStored(urls: string[], caller: Caller): Promise<CopyAnswer | undefined> {
    const { resolver } = this.core;
    const copies = await Promise.allSettled(
      urls.map(async (url) => {
        const request = new Request(url, { mode: 'no-cors', credentials: 'include' });
        const how = {
          from: 'client',
          purpose: SHOW,
          cache: 'only-if-cached',
          timeoutMs: 0,
        } as const;
        return this.core.serve(await resolver.resolve({ ...how, request }, caller), caller);
      }),
    );
    const [largest] = copies
      .flatMap((each) =>
        each.status === 'fulfilled' && each.value?.kind === 'copy' ? [each.value] : [],
      )
      .sort((a, b) => (b.rendition ?? b.entry).length - (a.rendition ?? a.entry).length);
    return largest && { ...largest, via: 'fallback', isSubstitute: true };
  }
}
