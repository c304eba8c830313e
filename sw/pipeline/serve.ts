import { isTransient, notCached } from '../../common/errors.js';
import { corsError, DEFAULT_TIMEOUT_MS } from '../../common/http.js';
import { within } from '../../common/time.js';
import { abandon } from '../network/download.js';
import type { Subscriber } from '../network/downloads.js';
import type { Network } from '../network/network.js';
import type { DownloadRequest } from '../network/request.js';
import { isSure, type Route } from '../policy/who-answers.js';
import type { Found, Hit, Store } from '../store/store.js';
import type { Answer, CopyAnswer, NetworkAnswer } from './answer.js';
import { entryFor } from './entry.js';
import { type Judge, needsBody } from './judge.js';
import type { CacheRequest, Caller } from './request.js';
import type { Saver } from './save.js';
import { isFailure } from './stand-in.js';

/** How much longer slow storage is given when the network is no alternative. */
const LAST_CHANCE_MS = 5000;
/** Each look that finds lost bytes drops them: first the renditions, then the original. */
const MAX_LOOKS = 3;

export interface Collaborators {
  store: Store;
  network: Network;
  judge: Judge;
  saver: Saver;
}

/** What fetch events and client calls both lead to. */
export class Server {
  readonly #store: Store;
  readonly #network: Network;
  readonly #judge: Judge;
  readonly #saver: Saver;
  readonly #defaultMaxAgeSeconds: number;

  constructor({ store, network, judge, saver }: Collaborators, defaultMaxAgeSeconds: number) {
    this.#store = store;
    this.#network = network;
    this.#judge = judge;
    this.#saver = saver;
    this.#defaultMaxAgeSeconds = defaultMaxAgeSeconds;
  }

  /** Looks up, then downloads. `undefined` means that it takes a download, which was ruled out. */
  async serve(request: CacheRequest, caller: Caller, look = 1): Promise<Answer | undefined> {
    const finding = look > MAX_LOOKS ? undefined : this.#store.find(this.#judge.queryFor(request));
    const found = await this.#store.unlessSlow(finding);
    const { answers, route } = this.#judge.verdictOn(request, found?.hit);
    const copy = found?.hit ?? found?.standIn;
    const use = async (hit: Hit): Promise<Answer | undefined> =>
      (await this.#read(request, caller, hit)) ?? this.serve(request, caller, look + 1);

    if (copy && answers !== 'network') {
      if (answers === 'store-and-revalidate')
        caller.waitUntil(this.#revalidate(request, caller, route, found));
      return use(copy);
    }
    if (request.cache === 'only-if-cached' && !(request.asMade && route === 'browser')) {
      const late = found ? copy : await this.#findLate(request);
      if (late) return use(late);
      throw notCached(request.request.url);
    }
    if (!found?.hit) {
      const joins = this.#network.downloads.canJoin({ ...request, route });
      if (!request.mayDownload && !joins) return undefined;
      if (request.want === 'bytes') caller.waitUntil(this.#store.noteMiss());
    }
    const answer = await this.#downloadOrCopy(request, caller, route, found);
    return answer.kind === 'copy' ? use(answer) : answer;
  }

  /** Downloads, and writes what came. This is the only way by which an image enters the store. */
  async #download(
    request: CacheRequest,
    subscriber: Subscriber & Pick<Caller, 'waitUntil'>,
    route: Route,
    found: Found | undefined,
  ): Promise<NetworkAnswer> {
    const old = found?.entry;
    const stored = request.cache === 'reload' ? undefined : found?.hit?.entry;
    const outgoing: DownloadRequest = { ...request, route, stored };
    const noteOutcome = this.#judge.beforeDownload(outgoing);
    const { outcome, sequence, shareUntil } = await this.#network.downloads.join(
      outgoing,
      subscriber,
    );

    const defaultMaxAgeSeconds = this.#defaultMaxAgeSeconds;
    const entry = entryFor(request, outcome, { route, old, defaultMaxAgeSeconds });
    subscriber.waitUntil(noteOutcome(outcome));
    const saved = this.#saver.save(request, { outcome, sequence, old, entry });
    subscriber.waitUntil(saved);
    if (entry && isSure(entry, request.knownUser))
      shareUntil(Promise.resolve(this.#store.unlessSlow(saved)));

    const confirms = !!stored && stored.version === entry?.version;
    const noStore = this.#saver.isForbidden(outcome);
    return { kind: 'network', outcome, entry, confirms, noStore, saved };
  }

  /** The network's answer, or the stored copy if that confirms it, fails or is silent. */
  async #downloadOrCopy(
    request: CacheRequest,
    caller: Caller,
    route: Route,
    found: Found | undefined,
  ): Promise<Answer> {
    // A client that asks for a reload is promised the server's word, or an error.
    const insists = (request.cache === 'reload' && !request.plain) || request.shown;
    const copy = insists ? undefined : (found?.hit ?? found?.standIn);
    if (copy) {
      const answer = await this.#downloadUnlessSilent(request, caller, route, found);
      if (answer && !isFailure(request, answer.outcome, copy.entry)) {
        return this.#preferringCopy(request, caller, answer, copy);
      }
      if (answer) abandon(answer.outcome);
      return { ...copy, kind: 'copy' };
    }

    try {
      const onStream = request.sized ? undefined : caller.onStream;
      const subscriber = { ...caller, onStream, timeoutMs: request.timeoutMs };
      return await this.#download(request, subscriber, route, found);
    } catch (error) {
      if (!isTransient(error) || insists) throw error;
      // The caller can still show it, but only through an `<img>`.
      if (found?.opaque) throw corsError(request.request.url);
      const late = found ? undefined : await this.#findLate(request);
      if (!late) throw error;
      return { ...late, kind: 'copy' };
    }
  }

  /** `undefined` if it fails or the host is silent. It then goes on behind, and is still stored. */
  async #downloadUnlessSilent(
    request: CacheRequest,
    caller: Caller,
    route: Route,
    found: Found | undefined,
  ): Promise<NetworkAnswer | undefined> {
    const { silence } = this.#network;
    const { host } = request.key;
    const connection = new AbortController();
    const close = (): void => connection.abort();
    let waiting = true;
    const subscriber = {
      ...caller,
      signal: connection.signal,
      timeoutMs: request.timeoutMs,
      onStream: undefined,
      onProgress: caller.onProgress && ((progress) => waiting && caller.onProgress?.(progress)),
    } satisfies Subscriber;

    caller.signal.throwIfAborted();
    caller.signal.addEventListener('abort', close);
    const downloading = this.#download(request, subscriber, route, found).catch(() => null);
    const answer = await silence.race(host, downloading);
    caller.signal.removeEventListener('abort', close);
    caller.signal.throwIfAborted();
    waiting = false;
    if (answer === undefined) caller.waitUntil(this.#finishBehind(host, downloading, close));
    return answer ?? undefined;
  }

  /** Never rejects: if the server cannot be reached, the stored copy stays. */
  #revalidate(
    request: CacheRequest,
    { fetch, waitUntil }: Caller,
    route: Route,
    found: Found | undefined,
  ): Promise<void> {
    const connection = new AbortController();
    const subscriber = { fetch, waitUntil, signal: connection.signal, timeoutMs: Infinity };
    const downloading = this.#download(request, subscriber, route, found).catch(() => null);
    return this.#finishBehind(request.key.host, downloading, () => connection.abort());
  }

  async #finishBehind(
    host: string,
    downloading: Promise<NetworkAnswer | null>,
    close: () => void,
  ): Promise<void> {
    const answer = await this.#network.silence.race(host, downloading, DEFAULT_TIMEOUT_MS);
    if (answer) abandon(answer.outcome);
    else close();
  }

  /** A 304 has no bytes of its own, and a rendition is less work than the same original again. */
  #preferringCopy(request: CacheRequest, caller: Caller, answer: NetworkAnswer, copy: Hit): Answer {
    const { outcome, entry, confirms, noStore } = answer;
    if (!confirms || !entry) return answer;
    if (outcome.kind === 'unchanged' || (copy.rendition && !noStore)) {
      const { id, renditions, natural, original } = copy.entry;
      return { ...copy, kind: 'copy', entry: { ...entry, id, renditions, natural, original } };
    }
    caller.waitUntil(this.#store.noteUse(copy.entry, request.want === 'bytes'));
    return answer;
  }

  /** `undefined` if the bytes have gone. */
  async #read(request: CacheRequest, caller: Caller, hit: Hit): Promise<CopyAnswer | undefined> {
    let { body } = hit;
    if (!body && needsBody(request, hit)) {
      body = await within(LAST_CHANCE_MS, this.#store.read(hit)).catch(() => undefined);
      if (!body) return undefined;
    }
    caller.waitUntil(this.#store.noteUse(hit.entry, request.want === 'bytes'));
    return { ...hit, kind: 'copy', body };
  }

  /** For when storage was too slow at first, and the network is no help. */
  async #findLate(request: CacheRequest): Promise<Hit | undefined> {
    const find = async (): Promise<Hit | undefined> => {
      const { partition = await this.#store.partition() } = request.key;
      const query = this.#judge.queryFor({ ...request, key: { ...request.key, partition } });
      const { hit, standIn } = await this.#store.find(query);
      return hit ?? standIn;
    };
    return within(LAST_CHANCE_MS, find()).catch(() => undefined);
  }
}
