import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { hasCode } from '../../common/errors.js';
import { withoutFragment } from '../../common/http/url.js';
import { area } from '../../common/image/fit.js';
import type { Fetch } from '../network/request.js';
import type { Saved } from '../pipeline/answer.js';
import { type Finding, findingOf, type Hosts, isGood, isSigned } from './hosts.js';

/** How long an image waits for scouts before it goes out as the page made it. */
const PATIENCE_MS = 3000;
/** Error pages and pixels are small, so by then a page has looked at the copy of one. */
const INSPECTION_MS = 700;
const PROBE_MS = 10_000;
const MAX_ORIGINS = 100;
const MAX_UNREAD = 24;
/** What a server that has the image may say to `HEAD`. */
const NO_HEAD = [400, 403, 405, 501];

/** A request that has gone out as the page made it, and got an opaque answer. */
export interface Scout {
  request: Request;
  fetch: Fetch;
  saved: Promise<Saved>;
  /** Fetches it once more with CORS, to store in place of the opaque copy. Never rejects. */
  readAgain(): Promise<void>;
}

interface Origin {
  /** Each settles when its scout has reported. */
  out: Set<Promise<void>>;
  /** Probes take turns, so that a host without CORS gets only one. */
  lastProbe: Promise<unknown>;
  /** Scouts whose copies are opaque, although they may turn out not to need to be. */
  unread: Map<string, Scout>;
}

/**
 * Finds out which images allow CORS. A few requests go out as the page made them, and each is then
 * followed by a probe. No probe goes first, as it could use up an image that shows only once.
 */
export class Scouts {
  readonly #origins = new Map<string, Origin>();

  constructor(private readonly hosts: Hosts) {}

  /**
   * Waits while enough scouts are out. If this request is then to be one, gives the function to call
   * when it has reported.
   */
  async enlist(url: URL): Promise<(() => void) | undefined> {
    const { out } = this.#originOf(url);
    const until = Date.now() + PATIENCE_MS;
    this.hosts.note(url, 'requested', Date.now());
    while (this.hosts.planFor(url, Date.now()) === 'scout') {
      const isPutOff = this.hosts.probeMethod(url, Date.now()) === 'none';
      if (isPutOff || out.size < this.hosts.scoutsWanted(url)) {
        let onReported = (): void => {};
        const reported = new Promise<void>((resolve) => {
          onReported = resolve;
        }).then(() => void out.delete(reported));
        out.add(reported);
        return onReported;
      }
      if (Date.now() >= until || !this.hosts.isPromising(url)) break;
      await within(until - Date.now(), Promise.race(out));
    }
    return undefined;
  }

  /** Settles when what the scout shows has been learnt. `reading` is what goes on after that. */
  async report(scout: Scout): Promise<{ reading: Promise<unknown> }> {
    const url = new URL(scout.request.url);
    const origin = this.#originOf(url);
    if (await isNoPicture(scout, INSPECTION_MS)) return { reading: Promise.resolve() };

    setBounded(origin.unread, url.href, scout, MAX_UNREAD);
    const probing = origin.lastProbe.then(() => this.#probe(url, scout, origin));
    // Once the host is known to allow CORS, they need not take turns.
    if (!this.hosts.allowsCors(url, Date.now())) origin.lastProbe = probing;
    await probing;

    const readable = [...origin.unread].filter(
      ([href]) => this.hosts.planFor(new URL(href), Date.now()) === 'cors',
    );
    for (const [href] of readable) origin.unread.delete(href);
    return { reading: Promise.all(readable.map(([, each]) => each.readAgain())) };
  }

  /** Settles when the scouts that are out at an origin have reported. */
  whenBack(origin: string): Promise<unknown> {
    return Promise.all(this.#origins.get(origin)?.out ?? []);
  }

  /** Never rejects. */
  async #probe(url: URL, scout: Scout, { unread }: Origin): Promise<void> {
    const method = (): string => this.hosts.probeMethod(url, Date.now());
    // An error page may lack the header that its host's images have, and the network may have gone.
    const isRefusal = async (): Promise<boolean> =>
      navigator.onLine && !(await isNoPicture(scout, PROBE_MS));
    if (method() === 'none') return;
    // A signature holds for `GET` alone. That is worth repeating only if there are more to come.
    if (isSigned(url) && unread.size < 2 && !this.hosts.allowsCors(url, Date.now())) return;

    const usesHead = method() === 'HEAD' && !isSigned(url);
    const head = usesHead ? await ask('HEAD', scout) : undefined;
    if (usesHead && !head) {
      if (!(await isRefusal())) return void unread.delete(url.href);
      this.hosts.note(url, 'head-refused', Date.now());
      if (method() === 'none') return;
    }
    const response = head && !NO_HEAD.includes(head.status) ? head : await ask('GET', scout);
    const finding: Finding = response ? findingOf(url, response) : head ? 'error' : 'refused';
    if (response || (await isRefusal())) this.hosts.learn(url, finding, Date.now());
    if (!isGood(finding)) unread.delete(url.href);
  }

  #originOf({ origin }: URL): Origin {
    const known = this.#origins.get(origin);
    const state = known ?? { out: new Set(), lastProbe: Promise.resolve(), unread: new Map() };
    setBounded(this.#origins, origin, state, MAX_ORIGINS);
    return state;
  }
}

/** Whether a page finds, in time, that a scout has brought an error page or a counter's pixel. */
async function isNoPicture({ saved }: Scout, withinMs: number): Promise<boolean> {
  const { entry, error } = (await within(withinMs, saved)) ?? {};
  return hasCode(error, 'not-an-image') || (!!entry?.natural && area(entry.natural) === 1);
}

/** Gives the head of the answer to a request with CORS and no cookies, if there is one. */
async function ask(
  method: 'HEAD' | 'GET',
  { request, fetch }: Scout,
): Promise<Response | undefined> {
  const { url, referrer, referrerPolicy } = request;
  const connection = new AbortController();
  const { signal } = connection;
  const init = {
    method,
    credentials: 'omit',
    cache: 'no-store',
    referrer,
    referrerPolicy,
    signal,
  } as const;
  try {
    return await within(PROBE_MS, fetch(new Request(withoutFragment(url), init)));
  } catch {
    return undefined;
  } finally {
    connection.abort();
  }
}
