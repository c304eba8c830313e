import { within } from '../../common/async/time.js';
import { ImageCacheError } from '../../common/errors.js';
import { abandon, statusOf } from '../network/download.js';
import type { DownloadSubscriber, Downloads } from '../network/downloads.js';
import { type AddedHeaders, HEADERS_MS } from './added-headers.js';
import type { NetworkAnswer } from './answer.js';
import { downloadRequestFor } from './cache-policy.js';
import { fallbackIn } from './fallbacks.js';
import type { CacheRequest } from './request.js';
import type { Resolver } from './resolve.js';
import type { Arrival, Saver } from './save.js';

type Departure = Omit<Arrival, 'download'>;

/** How long a token is waited for while a stored copy could show. */
const TOKEN_MS = 3000;

/** Downloads, then writes. This is the only way by which a server's answer enters the store. */
export class Fetcher {
  constructor(
    private readonly downloads: Downloads,
    private readonly addedHeaders: AddedHeaders,
    private readonly resolver: Resolver,
    private readonly saver: Saver,
  ) {}

  /** Whether it would only revalidate, or join another's download. */
  isLight({ request, verdict, found }: Departure): boolean {
    const outgoing = downloadRequestFor(request, verdict, found?.hit);
    return !!outgoing.stored || this.downloads.canJoin(outgoing);
  }

  async downloadAndSave(
    departure: Departure,
    subscriber: DownloadSubscriber,
  ): Promise<NetworkAnswer> {
    const arrival = await (departure.request.headersOption
      ? this.#downloadWithToken(departure, subscriber)
      : this.#download(departure, departure.request, subscriber));
    const answer = this.saver.save(await this.saver.onceOwnerIsKnown(arrival));
    departure.caller.waitUntil(answer.saved);
    return answer;
  }

  /** After a 401 it asks the `headers` option once more, and repeats the request with new ones. */
  async #downloadWithToken(departure: Departure, subscriber: DownloadSubscriber): Promise<Arrival> {
    const { addedHeaders, resolver } = this;
    let { request } = departure;
    let late = request.lateHeaders;
    const asked = request.fetch.request;
    if (request.headersOption === 'deferred') {
      const asking = addedHeaders.ask(asked);
      const given = await within(HEADERS_MS, unlessCopyWillDo(departure, asking));
      request = await resolver.withHeaders(request, given);
      late = given ? undefined : asking;
    }
    const first = await this.#download(departure, request, subscriber);
    // A token that the app has set by itself is not the option's to renew.
    const isOurs = request.headersOption === 'given' && !asked.headers.has('authorization');
    if (isOurs && isRejected(first)) late = addedHeaders.renew(asked, request.fetch.addedHeaders);
    const needsToken = statusOf(first.download.outcome) >= 400;
    const renewed = needsToken && late && (await unlessCopyWillDo(departure, late));
    if (!renewed) return first;

    abandon(first.download.outcome);
    const again = await resolver.withHeaders(request, renewed);
    const second = await this.#download(departure, again, subscriber);
    if (isOurs && isRejected(second)) addedHeaders.giveUp(asked, renewed);
    return second;
  }

  async #download(
    departure: Departure,
    request: CacheRequest,
    subscriber: DownloadSubscriber,
  ): Promise<Arrival> {
    // Other headers may make it another owner's image.
    const found = request.key.slot === departure.request.key.slot ? departure.found : undefined;
    const outgoing = downloadRequestFor(request, departure.verdict, found?.hit);
    const download = await this.downloads.join(outgoing, subscriber);
    return { ...departure, request, found, download };
  }
}

/** With no copy to show, an image waits for its token as it would for a slow server. */
async function unlessCopyWillDo<T>({ request, found }: Departure, token: Promise<T>): Promise<T> {
  const hasCopy = request.intent.allowsFallback && fallbackIn(found);
  if (
    !hasCopy ||
    (await within(
      TOKEN_MS,
      token.then(() => true),
    ))
  )
    return token;
  const message = "The worker's headers.get has not answered.";
  throw new ImageCacheError('timeout', message, { url: request.fetch.request.url });
}

function isRejected({ download }: Arrival): boolean {
  return statusOf(download.outcome) === 401;
}
