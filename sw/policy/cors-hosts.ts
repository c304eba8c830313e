// Which images of other origins can be fetched with CORS and no cookies in place of the page's own
// request. A wrong "yes" repeats a request or shows a stranger's placeholder, so it must be earned.

import { setBounded } from '../../common/bounded.js';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { forbidsStoring, isPersonal, statedLifetime } from './freshness.js';
import { fingerprint } from './keys.js';
import { scopeOf } from './paths.js';

/** What an answer to a request with CORS and no cookies showed. */
export type Finding =
  /** An image that is plainly meant for everyone. */
  | 'public'
  /** An image that shared caches may keep, but that could still be a placeholder or a pixel. */
  | 'plausible'
  | 'unfit';

interface Knowledge {
  /** For an origin: whether it has ever allowed CORS. */
  cors?: boolean;
  /** For a scope: the latest findings, by the fingerprint of their path. */
  findings?: Map<string, Finding>;
  at: number;
}

/** By the fingerprint of an origin or a scope, so that no URL outlasts its image. */
export type SavedCorsHosts = Map<string, Knowledge>;

const MAX_RECORDS = 500;
const MAX_FINDINGS = 16;
/** So many good findings in a row vouch for the rest of a scope, and so many bad ones rule it out. */
const TO_TRUST = 3;
const TO_GIVE_UP = 8;
/** A "no" is tried again after this long, as the host may have been set up since. */
const RETRY_AFTER_MS = 7 * 86_400_000;

export function findingOf({ status, headers, redirected }: Response, now: number): Finding {
  // The redirect's own headers are hidden, and it may send strangers to a public placeholder.
  if (redirected) return 'unfit';
  const isImage = status === 200 && !headers.get('content-type')?.startsWith('multipart/');
  if (!isImage || headers.get('content-type')?.startsWith('text/html')) return 'unfit';
  if (forbidsStoring(headers, false) || isPersonal(headers)) return 'unfit';
  const isFile = headers.has('last-modified');
  const saysSo = parseCacheControl(headers).has('public') || !!statedLifetime(headers, now);
  return isFile || saysSo ? 'public' : 'plausible';
}

export class CorsHosts {
  /** It differs from what was last saved. */
  changed = false;
  #records: SavedCorsHosts = new Map();

  /** `undefined` if only a probe can tell. */
  allows(url: URL, now: number): boolean | undefined {
    if (this.originAllows(url, now) === false) return false;
    const scope = this.#records.get(fingerprint(scopeOf(url)));
    if (!scope?.findings) return undefined;
    const expired = now - scope.at > RETRY_AFTER_MS;

    const own = scope.findings.get(fingerprint(url.pathname));
    const findings = [...scope.findings.values()];
    const goodInARow = findings.length - 1 - findings.lastIndexOf('unfit');
    const badInARow = findings.length - 1 - findings.findLastIndex((each) => each !== 'unfit');
    if (own === 'public' || (own !== 'unfit' && goodInARow >= TO_TRUST)) return true;
    return (own || badInARow >= TO_GIVE_UP) && !expired ? false : undefined;
  }

  /** Whether the origin knows CORS at all, or `undefined` if it has yet to show. */
  originAllows({ origin }: URL, now: number): boolean | undefined {
    const record = this.#records.get(fingerprint(origin));
    return record?.cors || (record && now - record.at <= RETRY_AFTER_MS ? false : undefined);
  }

  noteFinding(url: URL, finding: Finding, now: number): void {
    const scope = fingerprint(scopeOf(url));
    const findings = this.#records.get(scope)?.findings ?? new Map();
    setBounded(findings, fingerprint(url.pathname), finding, MAX_FINDINGS);
    this.#set(fingerprint(url.origin), { cors: true, at: now });
    this.#set(scope, { findings, at: now });
  }

  /** The host answered without CORS, but not with it. */
  noteRefusal(url: URL, now: number): void {
    if (this.originAllows(url, now)) this.noteFinding(url, 'unfit', now);
    else this.#set(fingerprint(url.origin), { cors: false, at: now });
  }

  snapshot(): SavedCorsHosts {
    return this.#records;
  }

  restore(saved: SavedCorsHosts): void {
    this.#records = new Map([...saved, ...this.#records].slice(-MAX_RECORDS));
  }

  #set(name: string, record: Knowledge): void {
    setBounded(this.#records, name, record, MAX_RECORDS);
    this.changed = true;
  }
}
