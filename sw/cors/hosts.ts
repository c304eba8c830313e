// What is known of other origins: which of their images can be fetched with CORS and no cookies in
// place of the page's own request. A wrong "yes" repeats a request or shows a stranger's
// placeholder, so it must be earned. `planFor` is the whole state machine.
import { setBounded } from '../../common/bounded.js';
import { fingerprint } from '../../common/fingerprint.js';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { forbidsStoring, isPersonal, statedLifetime } from '../policy/freshness.js';
import { withoutIds } from '../policy/paths.js';

/** What a request with CORS and no cookies showed of one URL. */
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
  | 'refused';

export type Plan =
  /** With CORS and no cookies, and as the page made it only if that will not do. */
  | 'cors'
  /** As the page made it. Afterwards, see what CORS would have given. */
  | 'scout'
  | 'as-made';

interface Knowledge {
  /** For an origin: whether it has ever allowed CORS. */
  cors?: boolean;
  /** For an origin, the latest finding of each pattern. For a pattern, that of each URL. */
  findings?: Map<string, Finding>;
  at: number;
}

/** By the fingerprint of an origin or a pattern, so that no URL outlasts its image. */
type Saved = Map<string, Knowledge>;

const MAX_RECORDS = 500;
const MAX_FINDINGS = 16;
/** So many good findings in a row vouch for the rest, and so many others rule the rest out. */
const TO_TRUST = 3;
const TO_GIVE_UP = 8;
/** One path with ever new queries and no caching headers is a map's, or else a counter's. */
const TO_TRUST_ONE_PATH = 5;
/** A "no" is tried again after this long, as the host may have been set up since. */
const RETRY_MS = 7 * 86_400_000;
const RETRY_AFTER_ERRORS_MS = 60_000;

const SIGNATURE = /[?&][\w-]*(sig|signature|token|hmac)=/i;

/** Such a URL is its own credential, and may be valid for `GET` alone. */
export function isSigned({ search }: URL): boolean {
  return SIGNATURE.test(search);
}

export function findingOf(url: URL, { status, headers, redirected }: Response): Finding {
  // The redirect's own headers are hidden, and it may send strangers to a public placeholder.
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
    const { findings = new Map<string, Finding>(), at = now } = this.#get(patternOf(url)) ?? {};
    const own = findings.get(nameOf(url));
    if (own === 'public') return 'cors';

    const latest = [...findings.values()].slice(-TO_GIVE_UP);
    const isHopeless = latest.length === TO_GIVE_UP && !latest.some(isGood);
    const retryMs = latest.includes('unfit') ? RETRY_MS : RETRY_AFTER_ERRORS_MS;
    if (own === 'unfit' || isHopeless) return now - at > retryMs ? 'scout' : 'as-made';

    // A pattern that has no faults of its own is vouched for by the origin's other patterns.
    const ofOrigin = latest.includes('unfit') ? undefined : this.#get(url.origin)?.findings;
    const isTrusted = vouches(findings) || (!!ofOrigin && vouches(ofOrigin));
    if (isTrusted) return 'cors';
    return own === 'plausible' ? 'as-made' : 'scout';
  }

  /** Whether an origin knows CORS at all, or `undefined` if it has yet to show. */
  allowsCors({ origin }: URL, now: number): boolean | undefined {
    const record = this.#get(origin);
    return record?.cors || (record && now - record.at <= RETRY_MS ? false : undefined);
  }

  /** How many scouts at once are enough to earn the trust, if all goes well. */
  scoutsWanted(url: URL): number {
    const findings = this.#get(patternOf(url))?.findings?.values() ?? [];
    return Math.max(1, TO_TRUST - [...findings].filter(isGood).length);
  }

  /** Whether scouts may well lead to trust, so that other requests had better wait for them. */
  isPromising(url: URL): boolean {
    return ![...(this.#get(patternOf(url))?.findings?.values() ?? [])].includes('unfit');
  }

  learn(url: URL, finding: Finding, now: number): void {
    const cors = this.allowsCors(url, now);
    if (finding === 'refused' && !cors) {
      this.#set(url.origin, { cors: false, at: now });
      return;
    }
    const pattern = patternOf(url);
    const noted = finding === 'refused' ? 'error' : finding;
    const findings = this.#get(pattern)?.findings ?? new Map<string, Finding>();
    // Or every tile of a map would have the record written again.
    if (isGood(noted) && vouches(findings) && isGood([...findings.values()].at(-1))) return;
    // An outage must not undo what a URL has shown.
    if (finding === 'error' && isGood(findings.get(nameOf(url)))) return;
    setBounded(findings, nameOf(url), noted, MAX_FINDINGS);
    this.#set(pattern, { findings, at: now });

    const patterns = this.#get(url.origin)?.findings ?? new Map();
    if (noted !== 'error') setBounded(patterns, fingerprint(pattern), noted, MAX_FINDINGS);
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

  #set(name: string, record: Knowledge): void {
    setBounded(this.#records, fingerprint(name), record, MAX_RECORDS);
    this.changed = true;
  }
}

/** Whether enough were good since the last that was unfit. Errors count neither way. */
function vouches(findings: Map<string, Finding>): boolean {
  const all = [...findings];
  const since = all.slice(all.findLastIndex(([, finding]) => finding === 'unfit') + 1);
  const good = since.filter(([, finding]) => isGood(finding));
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
