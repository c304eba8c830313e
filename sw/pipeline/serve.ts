import { notCached } from '../../common/errors.js';
import type { Downloads } from '../network/downloads.js';
import type { Hit } from '../store/store.js';
import type { Answer } from './answer.js';
import { type CachePolicy, downloadRequestFor, mustStayOffline } from './cache-policy.js';
import type { Lookup } from './lookup.js';
import type { CacheRequest, Caller } from './request.js';
import type { Saver } from './save.js';
import type { DownloadAndSave, StandIns } from './stand-ins.js';

/** What fetch events and client calls both lead to. */
export class Engine {
  constructor(
    private readonly lookup: Lookup,
    private readonly policy: CachePolicy,
    private readonly downloads: Downloads,
    private readonly saver: Saver,
    private readonly standIns: StandIns,
  ) {}

  /** `undefined` means that it takes a download, which the request ruled out. */
  async serve(request: CacheRequest, caller: Caller, tries = 1): Promise<Answer | undefined> {
    // Look up. A hit's bytes can turn out to be lost, and then it all begins again, a few times.
    const found = await this.lookup.find(request, tries);
    const verdict = this.policy.verdictOn(request, found?.hit);
    const use = async (hit: Hit): Promise<Answer | undefined> =>
      (await this.lookup.use(request, caller, hit, tries)) ??
      this.serve(request, caller, tries + 1);

    // Download, then write. This is the only way by which a server's answer enters the store, and
    // `save` drops one that an eviction has overtaken.
    const downloadAndSave: DownloadAndSave = async (subscriber) => {
      const outgoing = downloadRequestFor(request, verdict, found?.hit);
      const asSent = this.policy.withOwnerChecked(request);
      const download = await this.downloads.join(outgoing, subscriber);
      const answer = this.saver.save(asSent, outgoing, found?.entry, download);
      caller.waitUntil(answer.saved);
      caller.waitUntil(this.policy.learnFrom(outgoing, verdict, download.outcome));
      return answer;
    };

    // The store answers when it is sure.
    if (found?.hit && verdict.answers !== 'network') {
      if (verdict.answers === 'store-and-revalidate') {
        this.standIns.downloadBehind(request, caller, downloadAndSave);
      }
      return use(found.hit);
    }
    if (mustStayOffline(request, verdict)) {
      const copy = found ? found.standIn : await this.lookup.findLate(request);
      if (!copy) throw notCached(request.request.url);
      return use(copy);
    }
    if (!request.mayDownload) {
      // To revalidate, or to join another's download, it need not wait its turn.
      const outgoing = downloadRequestFor(request, verdict, found?.hit);
      if (!outgoing.stored && !this.downloads.canJoin(outgoing)) return undefined;
    }
    if (!found?.hit) this.lookup.noteMiss(request, caller);

    // Otherwise the network does, and if that fails, whatever copy there is stands in.
    const answer = await this.standIns.downloadOrCopy(request, caller, found, downloadAndSave);
    return answer.kind === 'copy' ? use(answer) : answer;
  }
}
