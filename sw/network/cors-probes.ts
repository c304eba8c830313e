import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { withoutFragment } from '../../common/http/url.js';
import { type CorsHosts, findingOf } from '../policy/cors-hosts.js';
import { scopeOf } from '../policy/paths.js';
import type { Fetch } from './request.js';

/** How long an image waits for probes before it goes out as the page made it. */
const PATIENCE_MS = 1500;
/** A probe that failed may have met a dead network, and the next waits for this long. */
const PAUSE_MS = 30_000;
const MAX_FAILURES = 100;

/** Finds out which images allow CORS. It asks with `HEAD`, so that no `GET` is made twice. */
export class CorsProbes {
  /** One at a time for an origin until it is known to allow CORS, and then one for each scope. */
  readonly #running = new Map<string, Promise<void>>();
  readonly #failedAt = new Map<string, number>();

  constructor(private readonly hosts: CorsHosts) {}

  /** Whether a no-cors request can be sent with CORS and no cookies instead. */
  allows(request: Request, fetch: Fetch): boolean | Promise<boolean> {
    const url = new URL(request.url);
    const known = this.hosts.allows(url, Date.now());
    return known ?? within(PATIENCE_MS, this.#discover(url, request, fetch)).then(Boolean);
  }

  /** An opaque response shows that the host is up, so a probe that failed was refused. */
  noteOpaque(url: URL): void {
    if (this.#failedAt.delete(this.#subjectOf(url))) this.hosts.noteRefusal(url, Date.now());
  }

  async #discover(url: URL, request: Request, fetch: Fetch): Promise<boolean> {
    const began = Date.now();
    while (Date.now() - began < PATIENCE_MS) {
      const known = this.hosts.allows(url, Date.now());
      if (known !== undefined) return known;
      const subject = this.#subjectOf(url);
      if (Date.now() - (this.#failedAt.get(subject) ?? 0) < PAUSE_MS) break;

      const probe =
        this.#running.get(subject) ??
        this.#probe(url, request, fetch).finally(() => this.#running.delete(subject));
      this.#running.set(subject, probe);
      await probe;
    }
    return false;
  }

  async #probe(url: URL, { referrer, referrerPolicy }: Request, fetch: Fetch): Promise<void> {
    const subject = this.#subjectOf(url);
    const head = new Request(withoutFragment(url.href), {
      method: 'HEAD',
      credentials: 'omit',
      cache: 'no-store',
      referrer,
      referrerPolicy,
      signal: AbortSignal.timeout(PAUSE_MS),
    });
    try {
      this.hosts.noteFinding(url, findingOf(await fetch(head), Date.now()), Date.now());
    } catch {
      setBounded(this.#failedAt, subject, Date.now(), MAX_FAILURES);
    }
  }

  #subjectOf(url: URL): string {
    return this.hosts.originAllows(url, Date.now()) ? scopeOf(url) : url.origin;
  }
}
