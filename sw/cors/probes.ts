import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { hasCode } from '../../common/errors.js';
import { withoutFragment } from '../../common/http/url.js';
import { area } from '../../common/image/fit.js';
import type { Fetch } from '../network/request.js';
import type { Saved } from '../pipeline/answer.js';
import { type Finding, findingOf, type Hosts, isGood, isSigned } from './hosts.js';

/** How long an image waits for other images' probes before it goes out as the page made it. */
const PATIENCE_MS = 3000;
/** Error pages and pixels are small, so by then a page has looked at the copy of one. */
const INSPECTION_MS = 700;
const PROBE_MS = 10_000;
const MAX_ORIGINS = 100;
const MAX_COPIES = 24;
/** What a server that has the image may say to `HEAD`. */
const NO_HEAD = [400, 403, 405, 501];
const ANONYMOUS = { credentials: 'omit', cache: 'no-store' } as const;

/** What a request got that went out as the page made it. */
interface OpaqueCopy {
  request: Request;
  fetch: Fetch;
  saved: Promise<Saved>;
  /** Fetches it once more with CORS, to store in its place. Never rejects. */
  refetch(): Promise<unknown>;
}

interface Origin {
  /** One for each request that is to be probed. It settles when that has been done. */
  turns: Set<Promise<void>>;
  /** Probes go one by one, so that a host without CORS gets no more than it takes to tell. */
  lastProbe: Promise<unknown>;
  /** By URL, those that may yet turn out to allow CORS. */
  copies: Map<string, OpaqueCopy>;
}

/**
 * Finds out which images allow CORS. A few requests go out as the page made them, and each is then
 * followed by a probe. No probe goes first, as it could use up an image that shows only once.
 */
export class Probes {
  readonly #origins = new Map<string, Origin>();

  constructor(private readonly hosts: Hosts) {}

  /** Waits while enough others are being probed. If this one is to be, gives what ends its turn. */
  async takeTurn(url: URL): Promise<(() => void) | undefined> {
    const { turns } = this.#originOf(url);
    const until = Date.now() + PATIENCE_MS;
    this.hosts.note(url, 'requested', Date.now());
    while (this.hosts.planFor(url, Date.now()) === 'probe') {
      const isPutOff = this.hosts.probeMethod(url, Date.now()) === 'none';
      if (isPutOff || turns.size < this.hosts.probesWanted(url)) {
        const { promise, resolve: end } = Promise.withResolvers<void>();
        const turn = promise.then(() => void turns.delete(turn));
        turns.add(turn);
        return end;
      }
      if (Date.now() >= until || !this.hosts.isPromising(url)) break;
      await within(until - Date.now(), Promise.race(turns));
    }
    return undefined;
  }

  /** Settles when `hosts` has learnt what there is to learn from this copy's URL. */
  async probe(copy: OpaqueCopy): Promise<void> {
    const url = new URL(copy.request.url);
    const origin = this.#originOf(url);
    if (await isNoPicture(copy, INSPECTION_MS)) return;

    setBounded(origin.copies, url.href, copy, MAX_COPIES);
    const probing = origin.lastProbe.then(() => this.#send(url, copy, origin));
    if (!this.hosts.allowsCors(url, Date.now())) origin.lastProbe = probing;
    await probing;
  }

  /** Replaces those of an origin's opaque copies that are now trusted to allow CORS. */
  refetchTrusted(url: URL): Promise<unknown> {
    const { copies } = this.#originOf(url);
    const trusted = [...copies].filter(
      ([href]) => this.hosts.planFor(new URL(href), Date.now()) === 'cors',
    );
    for (const [href] of trusted) copies.delete(href);
    return Promise.all(trusted.map(([, { saved, refetch }]) => saved.then(refetch)));
  }

  whenDone(origin: string): Promise<unknown> {
    return Promise.all(this.#origins.get(origin)?.turns ?? []);
  }

  /** Never rejects. */
  async #send(url: URL, copy: OpaqueCopy, { copies }: Origin): Promise<void> {
    const method = (): string => this.hosts.probeMethod(url, Date.now());
    // An error page may lack the header that its host's images have, and the network may have gone.
    const isRefusal = async (): Promise<boolean> =>
      navigator.onLine && !(await isNoPicture(copy, PROBE_MS));
    if (method() === 'none') return;
    // A signature holds for `GET` alone. That is worth repeating only if there are more to come.
    if (isSigned(url) && copies.size < 2 && !this.hosts.allowsCors(url, Date.now())) return;

    const usesHead = method() === 'HEAD' && !isSigned(url);
    const head = usesHead ? await ask('HEAD', copy) : undefined;
    if (usesHead && !head) {
      if (!(await isRefusal())) return void copies.delete(url.href);
      this.hosts.note(url, 'head-refused', Date.now());
      if (method() === 'none') return;
    }
    const response = head && !NO_HEAD.includes(head.status) ? head : await ask('GET', copy);
    const finding: Finding = response ? findingOf(url, response) : head ? 'error' : 'refused';
    if (response || (await isRefusal())) this.hosts.learn(url, finding, Date.now());
    if (!isGood(finding)) copies.delete(url.href);
  }

  #originOf({ origin }: URL): Origin {
    const known = this.#origins.get(origin);
    const state = known ?? { turns: new Set(), lastProbe: Promise.resolve(), copies: new Map() };
    setBounded(this.#origins, origin, state, MAX_ORIGINS);
    return state;
  }
}

/** Whether a page finds, in time, that the copy is an error page or a tracking pixel. */
async function isNoPicture({ saved }: OpaqueCopy, withinMs: number): Promise<boolean> {
  const { entry, error } = (await within(withinMs, saved)) ?? {};
  return hasCode(error, 'not-an-image') || (!!entry?.natural && area(entry.natural) === 1);
}

/** Gives the status and headers of the answer to an anonymous request, if there is one. */
function ask(method: string, { request, fetch }: OpaqueCopy): Promise<Response | undefined> {
  const { url, referrer, referrerPolicy } = request;
  const connection = new AbortController();
  const init = { ...ANONYMOUS, method, referrer, referrerPolicy, signal: connection.signal };
  return within(PROBE_MS, fetch(new Request(withoutFragment(url), init)))
    .catch(() => undefined)
    .finally(() => connection.abort());
}
