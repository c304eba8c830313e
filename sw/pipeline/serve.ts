import { notCached } from '../../common/errors.js';
import type { Answer, CopyAnswer } from './answer.js';
import { type CachePolicy, mustStayOffline } from './cache-policy.js';
import { type DownloadAndSave, type Fallbacks, fallbackIn } from './fallbacks.js';
import type { Fetcher } from './fetcher.js';
import type { Lookup } from './lookup.js';
import type { CacheRequest, Caller } from './request.js';

/** What fetch events and client calls both lead to. */
export class Engine {
  constructor(
    private readonly lookup: Lookup,
    private readonly policy: CachePolicy,
    private readonly fetcher: Fetcher,
    private readonly fallbacks: Fallbacks,
  ) {}

  /** `undefined` means that it takes a download, which the request may not begin. */
  async serve(request: CacheRequest, caller: Caller, tries = 1): Promise<Answer | undefined> {
    // Look up. A copy's bytes can turn out to be lost, and then it all begins again, a few times.
    const found = await this.lookup.find(request, tries);
    const verdict = this.policy.verdictOn(request, found?.hit);
    const use = async (copy: CopyAnswer): Promise<Answer | undefined> =>
      (await this.lookup.use(request, caller, copy, tries)) ??
      this.serve(request, caller, tries + 1);

    const departure = { request, caller, verdict, found };
    const downloadAndSave: DownloadAndSave = (subscriber) =>
      this.fetcher.downloadAndSave(departure, subscriber);

    // The store answers when it is sure.
    if (found?.hit && verdict.answers !== 'network') {
      if (verdict.answers === 'store-and-revalidate') {
        this.fallbacks.downloadBehind(caller, downloadAndSave);
      }
      return use({ ...found.hit, kind: 'copy', via: 'hit' });
    }
    if (mustStayOffline(request, verdict)) {
      const copy = fallbackIn(found ?? (await this.lookup.findLate(request)));
      if (!copy) throw notCached(request.fetch.request.url);
      return use(copy);
    }
    if (!request.mayDownload && !this.fetcher.isLight(departure)) return undefined;
    if (!found?.hit) this.lookup.noteMiss(request, caller);

    // Otherwise the network does, and if that fails, whatever copy there is.
    const answer = await this.fallbacks.downloadOrCopy(request, caller, found, downloadAndSave);
    return answer.kind === 'copy' ? use(answer) : answer;
  }
}
