// What is known of other origins: which of their images can be fetched with CORS and no cookies in
// place of the page's own request. A wrong "yes" repeats a request or shows a placeholder that
// is meant for visitors who are not signed in, so it must be earned. `planFor` is the whole state machine.
import { setBounded } from '../../common/bounded.js';
import { fingerprint } from '../../common/fingerprint.js';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { forbidsStoring, isPersonal, statedLifetime } from '../policy/freshness.js';
import { withoutIds } from '../policy/paths.js';

/** What an anonymous request showed of one URL. */
export type Finding =
  /** An image that is plainly meant for everyone who has its URL. */
  | 'public'
  /** An image with no caching headers, which could still be a placeholder or a pixel. */
  | 'plausible'
  /** Something that must not take the place of the page's own answer. */
  | 'unfit'
  /** An error, which says nothing of its neighbours. */
  | 'error'
  /** The host answered without CORS and not with it, and nothing says that it was an error. */
  | 'refused'
  /** After one of those two, a page has seen that its own request did get a picture. */
  | 'withheld';

export type Plan =
  /** With CORS and no cookies, and as the page made it only if that will not do. */
  | 'cors'
  /** As the page made it. Afterwards, see what CORS would have given. */
  | 'probe'
  | 'as-made';

interface Knowledge {
  /** For an origin: whether it has ever allowed CORS. */
  cors?: boolean;
  /** For an origin where that is still open: the first few URLs that were asked for. */
  urls?: Set<string>;
  /** For the same: a `HEAD` with CORS has failed. */
  refusesHead?: boolean;
  /** For an origin, the latest finding of each pattern. For a pattern, that of each URL. */
  findings?: Map<string, Finding>;
  /** For a pattern: how many of each there were since the last image that came with CORS. */
  failures?: { error: number; withheld: number };
  at: number;
}

/** By the fingerprint of an origin or a pattern, so that no URL outlasts its image. */
type Saved = Map<string, Knowledge>;

const MAX_RECORDS = 500;
const MAX_FINDINGS = 16;
/** So many good findings in a row vouch for the rest, and so many others rule the rest out. */
const TO_TRUST = 3;
const TO_GIVE_UP = 8;
/** A map may lack whole screens of tiles. Without a page to look, a host's change looks the same. */
const ERRORS_TO_DISTRUST = 250;
/** One path with ever new queries and no caching headers is a map's, or else a tracking pixel's. */
const TO_TRUST_ONE_PATH = 5;
/** Fewer images than this do well enough opaque, so none of them is worth a second `GET`. */
const URLS_WORTH_A_GET = 16;
/** A "no" is tried again after this long, as the host may have been set up since. */
const RETRY_MS = 7 * 86_400_000;
const RETRY_AFTER_ERRORS_MS = 60_000;

const NO_FAILURES = { error: 0, withheld: 0 };

const SIGNATURE = /[?&][\w-]*(sig|signature|token|hmac)=/i;

/** Such a URL is its own credential, and may be valid for `GET` alone. */
export function isSigned({ search }: URL): boolean {
  return SIGNATURE.test(search);
}

export function findingOf(url: URL, { status, headers, redirected }: Response): Finding {
  // The redirect's own headers are hidden, and it may send anonymous requests to a public placeholder.
  if (redirected) return 'unfit';
  if (status !== 200) return 'error';
  if (/^(multipart\/|text\/html)/.test(headers.get('content-type') ?? '')) return 'unfit';
  if (forbidsStoring(headers, false)) return 'unfit';
  if (isSigned(url)) return 'public';
  if (isPersonal(headers)) return 'unfit';
  const isFile = headers.has('last-modified');
  const saysSo = parseCacheControl(headers).has('public') || !!statedLifetime(headers, Date.now());
  return isFile || saysSo ? 'public' : 'plausible';
}

export function isGood(finding: Finding | undefined): boolean {
  return finding === 'public' || finding === 'plausible';
}

export class Hosts {
  changed = false;
  #records: Saved = new Map();

  planFor(url: URL, now: number): Plan {
    if (this.allowsCors(url, now) === false) return 'as-made';
    const findings = this.#findingsOf(url);
    const { failures = NO_FAILURES, at = now } = this.#get(patternOf(url)) ?? {};
    const pause = (ms: number): Plan => (now - at > ms ? 'probe' : 'as-made');
    const own = findings.get(nameOf(url));
    if (own === 'public') return 'cors';

    const latest = [...findings.values()].slice(-TO_GIVE_UP);
    const isHopeless = latest.length === TO_GIVE_UP && !latest.some(isGood);
    if (own === 'unfit' || isHopeless) return pause(RETRY_MS);

    // A pattern that has no faults of its own is vouched for by the origin's other patterns.
    const ofOrigin = latest.includes('unfit') ? undefined : this.#get(url.origin)?.findings;
    const isTrusted = vouches(findings) || (!!ofOrigin && vouches(ofOrigin));
    const maxErrors = isTrusted ? ERRORS_TO_DISTRUST : TO_GIVE_UP;
    const isFailing = failures.error >= maxErrors || failures.withheld >= TO_GIVE_UP;
    if (isFailing) return pause(RETRY_AFTER_ERRORS_MS);
    if (isTrusted) return 'cors';
    return own === 'plausible' ? 'as-made' : 'probe';
  }

  /** Whether an origin knows CORS at all, or `undefined` if it has yet to show. */
  allowsCors({ origin }: URL, now: number): boolean | undefined {
    return this.#get(origin)?.cors || this.#recent(origin, now)?.cors;
  }

  /**
   * A bucket whose CORS rule lists only `GET` refuses `HEAD` just as a host without CORS does.
   * Only a `GET` tells them apart, and that is put off until the origin has many images.
   */
  probeMethod({ origin }: URL, now: number): 'HEAD' | 'GET' | 'none' {
    const { cors, refusesHead, urls } = this.#recent(origin, now) ?? {};
    if (cors === false) return 'none';
    if (!refusesHead) return 'HEAD';
    return urls?.size === URLS_WORTH_A_GET ? 'GET' : 'none';
  }

  /** Keeps what `probeMethod` goes by. */
  note(url: URL, event: 'requested' | 'head-refused', now: number): void {
    if (this.allowsCors(url, now) !== undefined) return;
    const { urls = new Set<string>(), refusesHead, at = now } = this.#recent(url.origin, now) ?? {};
    if (urls.size < URLS_WORTH_A_GET) urls.add(nameOf(url));
    this.#set(url.origin, { urls, refusesHead: refusesHead || event === 'head-refused', at });
  }

  /** How many probes at once are enough to earn the trust, if all goes well. */
  probesWanted(url: URL): number {
    return Math.max(1, TO_TRUST - [...this.#findingsOf(url).values()].filter(isGood).length);
  }

  /** Whether probes may well lead to trust, so that other requests had better wait for them. */
  isPromising(url: URL): boolean {
    return ![...this.#findingsOf(url).values()].includes('unfit');
  }

  learn(url: URL, finding: Finding, now: number): void {
    if (finding === 'refused' && !this.allowsCors(url, now)) {
      this.#set(url.origin, { cors: false, at: now });
      return;
    }
    const pattern = patternOf(url);
    const { findings = new Map<string, Finding>(), failures } = this.#get(pattern) ?? {};
    // Or every tile of a map would have the record written again.
    if (isGood(finding) && vouches(findings) && !failures) return;

    const patterns = this.#get(url.origin)?.findings ?? new Map();
    if (isGood(finding) || finding === 'unfit') {
      setBounded(findings, nameOf(url), finding, MAX_FINDINGS);
      setBounded(patterns, fingerprint(pattern), finding, MAX_FINDINGS);
      this.#set(pattern, { findings, at: now });
    } else {
      // Failures are only counted, so that none takes the place of what was learnt.
      const counts = { ...NO_FAILURES, ...failures };
      counts[finding === 'withheld' ? finding : 'error']++;
      this.#set(pattern, { findings, failures: counts, at: now });
    }
    this.#set(url.origin, { cors: true, findings: patterns, at: now });
  }

  snapshot(): Saved {
    return this.#records;
  }

  restore(saved: Saved): void {
    this.#records = new Map([...saved, ...this.#records].slice(-MAX_RECORDS));
  }

  #get(name: string): Knowledge | undefined {
    return this.#records.get(fingerprint(name));
  }

  #findingsOf(url: URL): Map<string, Finding> {
    return this.#get(patternOf(url))?.findings ?? new Map();
  }

  #recent(name: string, now: number): Knowledge | undefined {
    const record = this.#get(name);
    return record && now - record.at <= RETRY_MS ? record : undefined;
  }

  #set(name: string, record: Knowledge): void {
    setBounded(this.#records, fingerprint(name), record, MAX_RECORDS);
    this.changed = true;
  }
}

/** Whether enough were good since the last that was unfit. */
function vouches(findings: Map<string, Finding>): boolean {
  const all = [...findings];
  const good = all.slice(all.findLastIndex(([, finding]) => !isGood(finding)) + 1);
  const distinct = new Set(
    good.map(([name, each]) => (each === 'public' ? name : name.split('?')[0])),
  );
  return distinct.size >= TO_TRUST || good.length >= TO_TRUST_ONE_PATH;
}

/** Names the URLs that one handler most likely serves: those of one type in like folders. */
function patternOf({ origin, pathname }: URL): string {
  const nameAt = pathname.lastIndexOf('/');
  const extensionAt = pathname.lastIndexOf('.');
  const extension = extensionAt > nameAt ? pathname.slice(extensionAt) : '';
  return `${origin}${withoutIds(`${pathname.slice(0, nameAt)}/*${extension}`)}`;
}

function nameOf({ pathname, search }: URL): string {
  return fingerprint(pathname) + (search && `?${fingerprint(search)}`);
}
