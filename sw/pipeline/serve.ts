import { notCached } from '../../common/errors.js';
import type { Downloads } from '../network/downloads.js';
import type { Answer, CopyAnswer } from './answer.js';
import { type CachePolicy, downloadRequestFor, mustStayOffline } from './cache-policy.js';
import { type DownloadAndSave, type Fallbacks, fallbackIn } from './fallbacks.js';
import type { Lookup } from './lookup.js';
import type { CacheRequest, Caller } from './request.js';
import type { Saver } from './save.js';

/** What fetch events and client calls both lead to. */
export class Engine {
  constructor(
    private readonly lookup: Lookup,
    private readonly policy: CachePolicy,
    private readonly downloads: Downloads,
    private readonly saver: Saver,
    private readonly fallbacks: Fallbacks,
  ) {}

  /** `undefined` means that it takes a download, and the request has yet to wait its turn. */
  async serve(request: CacheRequest, caller: Caller, tries = 1): Promise<Answer | undefined> {
    // Look up. A copy's bytes can turn out to be lost, and then it all begins again, a few times.
    const found = await this.lookup.find(request, tries);
    const verdict = this.policy.verdictOn(request, found?.hit);
    const use = async (copy: CopyAnswer): Promise<Answer | undefined> =>
      (await this.lookup.use(request, caller, copy, tries)) ??
      this.serve(request, caller, tries + 1);

    // Download, then write. This is the only way by which a server's answer enters the store, and
    // `save` drops one that a change has overtaken.
    const outgoing = downloadRequestFor(request, verdict, found?.hit);
    const downloadAndSave: DownloadAndSave = async (subscriber) => {
      const download = await this.downloads.join(outgoing, subscriber);
      const answer = this.saver.save({ request, caller, verdict, found, download });
      caller.waitUntil(answer.saved);
      return answer;
    };

    // The store answers when it is sure.
    if (found?.hit && verdict.answers !== 'network') {
      if (verdict.answers === 'store-and-revalidate') {
        this.fallbacks.downloadBehind(request, caller, downloadAndSave);
      }
      return use({ ...found.hit, kind: 'copy', via: 'hit' });
    }
    if (mustStayOffline(request, verdict)) {
      const copy = fallbackIn(found ?? (await this.lookup.findLate(request)));
      if (!copy) throw notCached(request.fetch.request.url);
      return use(copy);
    }
    // To revalidate, or to join another's download, it need not wait its turn.
    const needsTurn = !outgoing.stored && !this.downloads.canJoin(outgoing);
    if (request.stage === 'before-queue' && needsTurn) return undefined;
    if (!found?.hit) this.lookup.noteMiss(request, caller);

    // Otherwise the network does, and if that fails, whatever copy there is.
    const answer = await this.fallbacks.downloadOrCopy(request, caller, found, downloadAndSave);
    return answer.kind === 'copy' ? use(answer) : answer;
  }
}
