import { type Change, originalUrl, type Partition } from '../../common/changes/change.js';
import { isHttp } from '../../common/http/url.js';
import type { Call, Limits } from '../../common/messages/protocol.js';
import type { FetchRequest } from './request.js';

/** How things stood when the app asked for something. */
export interface Snapshot {
  partition: Partition | undefined;
  /** In the log of changes. */
  position: number;
}

/** A change that some tab has made. Every tab that hears of it keeps it, as that tab may close. */
export interface ChangeMessage {
  change: Change;
  id: string;
  at: number;
}

export interface WantedImage {
  request: FetchRequest;
  snapshot: Snapshot;
}

export type Unsent = Pick<Call, 'op' | 'args'>;

/** What was merely shown or loaded counts for less than what the app has asked to store. */
const MAX_SEEN = 1000;
const MAX_IMAGES = 20_000;

/** All that a worker which comes late must repeat. */
export class Journal {
  /** By what each removes, so that a page which never gets a worker keeps each only once. */
  readonly #removals = new Map<string, ChangeMessage>();
  #signIn: (ChangeMessage & { afterUser: boolean }) | undefined;
  #limits: Partial<Limits> | undefined;
  readonly #images = new Map<string, WantedImage>();

  /** Gives false for a sign-in that a later one has beaten. */
  addChange(message: ChangeMessage): boolean {
    const last = this.#signIn;
    if (message.change.reason !== 'partition') {
      this.#removals.set(JSON.stringify(removalCall(message.change)), message);
      return true;
    }
    if (last && last.at > message.at) return false;
    const leavesUser =
      !!last?.change.partition && last.change.partition !== message.change.partition;
    this.#signIn = { ...message, afterUser: leavesUser || !!last?.afterUser };
    return true;
  }

  addLimits(limits: Partial<Limits>): void {
    const { maxBytes = this.#limits?.maxBytes, maxEntries = this.#limits?.maxEntries } = limits;
    this.#limits = { maxBytes, maxEntries };
  }

  addImage(image: WantedImage): void {
    const { request } = image;
    const isAskedFor = request.want === 'stored' && !request.as;
    if (this.#images.size >= (isAskedFor ? MAX_IMAGES : MAX_SEEN)) return;
    const { url, headers, credentials, pin } = request;
    this.#images.set(JSON.stringify([url, headers, credentials, pin]), image);
  }

  /** The images are still stored later, but no longer in this set. */
  unpin(name: string, urls?: string[]): void {
    const named = urls && new Set(urls.map(originalUrl));
    for (const image of this.#images.values()) {
      const { request } = image;
      const isMeant = request.pin === name && (!named || named.has(originalUrl(request.url)));
      if (isMeant) image.request = { ...request, pin: undefined };
    }
  }

  /** The calls that bring a worker up to date, in order. */
  takeCalls(): Unsent[] {
    const removals = [...this.#removals.values()];
    const calls = removals.flatMap(({ change, id }) => removalCall(change, id) ?? []);
    this.#removals.clear();
    if (this.#signIn) {
      const { change, id: once, afterUser } = this.#signIn;
      const { partition = null } = change;
      calls.push({ op: 'setPartition', args: { partition, afterUser, once } });
    }
    if (this.#limits) calls.push({ op: 'setLimits', args: this.#limits });
    this.#signIn = undefined;
    this.#limits = undefined;
    return calls;
  }

  /** Each is taken as it is reached, so that what happens meanwhile still counts. */
  *takeImages(): Generator<WantedImage, void> {
    for (const [key, image] of this.#images) {
      this.#images.delete(key);
      yield image;
    }
  }

  get hasImages(): boolean {
    return this.#images.size > 0;
  }
}

/** `undefined` if it concerns no image that a worker could have. Those are the http(s) ones. */
export function removalCall(change: Change, once?: string): Unsent | undefined {
  const { reason, url, prefix, partition } = change;
  if (reason === 'clear') return { op: 'clear', args: { partition, once } };
  if (url !== undefined) return isHttp(url) ? { op: 'evict', args: { url, once } } : undefined;
  const urls = change.urls?.filter(isHttp);
  return urls?.length === 0
    ? undefined
    : { op: 'evictMany', args: { urls, prefix, partition, once } };
}
