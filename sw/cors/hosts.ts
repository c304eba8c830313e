// What is known of other origins: which of their images can be fetched with CORS and no cookies in
// place of the page's own request. A wrong "yes" repeats a request or shows a placeholder that
// is meant for visitors who are not signed in, so it must be earned. `planFor` is the whole state machine.
import { setBounded } from '../../common/bounded.js';
import { fingerprint } from '../../common/fingerprint.js';
import { forbidsStoring, isPersonal } from '../policy/freshness.js';
import { hasImageExtension, withoutIds } from '../policy/paths.js';

/** What an anonymous request showed of one URL. */
export type Finding =
  /** An image that seems to be for everyone who has its URL. */
  | 'public'
  /** Such an image, and the page's own request got one of the same size. */
  | 'verified'
  /** Something that must not take the place of the page's own answer. */
  | 'unfit'
  /** An error, which says nothing of its neighbours. */
  | 'error'
  /** The host answered without CORS and not with it, and nothing says that it was an error. */
  | 'refused'
  /** After one of those two, a page has seen that its own request did get a picture. */
  | 'withheld';

export type CorsPlan =
  /** With CORS and no cookies, and as the page made it only if that will not do. */
  | 'cors'
  /** As the page made it. Afterwards, see what CORS would have given. */
  | 'probe'
  | 'as-made';

interface Knowledge {
  /** For an origin: whether it has ever allowed CORS. */
  cors?: boolean;
  /** For a pattern, the latest finding of each URL. */
  findings?: Map<string, Finding>;
  /** For a pattern: how many of each there were since the last image that came with CORS. */
  failures?: { error: number; withheld: number };
  at: number;
}

/** By the fingerprint of an origin or a pattern, so that no URL outlasts its image. */
type Saved = Map<string, Knowledge>;

const MAX_RECORDS = 500;
const MAX_FINDINGS = 16;
/** So many verified images in a row vouch for the rest, and so many failures rule the rest out. */
export const TO_TRUST = 3;
const TO_GIVE_UP = 8;
/** A map may lack whole screens of tiles. Without a page to look, a host's change looks the same. */
const ERRORS_TO_DISTRUST = 250;
/** A "no" is tried again after this long, as the host may have been set up since. */
const RETRY_MS = 7 * 86_400_000;
const RETRY_AFTER_ERRORS_MS = 60_000;

const NO_FAILURES = { error: 0, withheld: 0 };

const SIGNATURE = /[?&][\w-]*(sig|signature|token|hmac)=/i;

/** Such a URL is its own credential. */
export function isSigned({ search }: URL): boolean {
  return SIGNATURE.test(search);
}

export function findingOf(url: URL, { status, headers, redirected }: Response): Finding {
  // The redirect's own headers are hidden, and it may send anonymous requests to a public placeholder.
  if (redirected) return 'unfit';
  if (status !== 200) return 'error';
  if (/^(multipart\/|text\/html)/.test(headers.get('content-type') ?? '')) return 'unfit';
  const isUnfit = forbidsStoring(headers, false) || (isPersonal(headers) && !isSigned(url));
  return isUnfit ? 'unfit' : 'public';
}

export function isGood(finding: Finding | undefined): boolean {
  return finding === 'public' || finding === 'verified';
}

export class Hosts {
  changed = false;
  #records: Saved = new Map();

  planFor(url: URL, now: number): CorsPlan {
    if (this.allowsCors(url, now) === false) return 'as-made';
    const {
      findings = new Map(),
      failures = NO_FAILURES,
      at = now,
    } = this.#get(patternOf(url)) ?? {};
    const pause = (ms: number): CorsPlan => (now - at > ms ? 'probe' : 'as-made');
    const own = findings.get(nameOf(url));
    if (isGood(own)) return 'cors';

    const isHopeless = findings.size > 0 && ![...findings.values()].slice(-TO_GIVE_UP).some(isGood);
    if (own === 'unfit' || isHopeless) return pause(RETRY_MS);

    const isTrusted = verifiedIn(findings) >= TO_TRUST;
    const maxErrors = isTrusted ? ERRORS_TO_DISTRUST : TO_GIVE_UP;
    const isFailing = failures.error >= maxErrors || failures.withheld >= TO_GIVE_UP;
    if (isFailing) return pause(RETRY_AFTER_ERRORS_MS);
    return isTrusted ? 'cors' : 'probe';
  }

  /** Whether an origin knows CORS at all, or `undefined` if it has yet to show. */
  allowsCors({ origin }: URL, now: number): boolean | undefined {
    const { cors, at = now } = this.#get(origin) ?? {};
    return cors || now - at <= RETRY_MS ? cors : undefined;
  }

  /** How many more probes earn the trust, if all goes well. */
  probesWanted(url: URL): number {
    return Math.max(1, TO_TRUST - verifiedIn(this.#get(patternOf(url))?.findings ?? new Map()));
  }

  learn(url: URL, finding: Finding, now: number): void {
    if (finding === 'refused' && !this.allowsCors(url, now)) {
      this.#set(url.origin, { cors: false, at: now });
      return;
    }
    const pattern = patternOf(url);
    const { findings = new Map<string, Finding>(), failures } = this.#get(pattern) ?? {};
    const isKnown = verifiedIn(findings) >= TO_TRUST || findings.get(nameOf(url)) === 'verified';
    // Or every tile of a map would have the record written again.
    if (isGood(finding) && isKnown && !failures) return;

    if (isGood(finding) || finding === 'unfit') {
      if (finding !== 'public' || !isKnown)
        setBounded(findings, nameOf(url), finding, MAX_FINDINGS);
      this.#set(pattern, { findings, at: now });
    } else {
      // Failures are only counted, so that none takes the place of what was learnt.
      const counts = { ...NO_FAILURES, ...failures };
      counts[finding === 'withheld' ? finding : 'error']++;
      this.#set(pattern, { findings, failures: counts, at: now });
    }
    this.#set(url.origin, { cors: true, at: now });
  }

  /** For a new user, to whom a host may give other pictures than to a visitor. */
  forgetFindings(): void {
    for (const [name, { findings }] of this.#records) {
      if (findings) this.changed = this.#records.delete(name);
    }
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

/** How many were verified since the last that was unfit. */
function verifiedIn(findings: Map<string, Finding>): number {
  const all = [...findings.values()];
  return all.slice(all.lastIndexOf('unfit') + 1).filter((each) => each === 'verified').length;
}

/** Names the URLs that one handler most likely serves: those of one type in like folders. */
export function patternOf(url: URL): string {
  const path = withoutIds(url.pathname);
  const nameAt = path.lastIndexOf('/');
  const name = path.slice(nameAt);
  // In `/ann/photo`, it is the folder that tells the images apart.
  if (nameAt > 0 && !name.includes('*') && !hasImageExtension(url)) {
    return url.origin + path.replace(/[^/]*(\/[^/]*)$/, '*$1');
  }
  const extension = /\.[^./]*$/.exec(name)?.[0] ?? (name.includes('*') ? '' : name);
  return `${url.origin}${path.slice(0, nameAt)}/*${extension}`;
}

function nameOf({ pathname, search }: URL): string {
  return fingerprint(pathname + search);
}
