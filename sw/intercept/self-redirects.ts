import { setBounded } from '../../common/bounded.js';
import { withoutFragment } from '../../common/http/url.js';

const MAX_REQUESTS = 2000;
/** A page follows a redirect at once, unless it has left. */
const EXPECTED_WITHIN_MS = 30_000;

type Target = Pick<Request, 'url' | 'mode'>;

/** Answers a request with a redirect, mostly to its own URL, and keeps a note for when it comes again. */
export class SelfRedirects<Note> {
  readonly #expected = new Map<string, Set<{ note: Note }>>();

  send(pageId: string, request: Target, note: Note): Response {
    const key = keyOf(pageId, request);
    const waiting = this.#expected.get(key) ?? new Set();
    const redirect = { note };
    setBounded(this.#expected, key, waiting.add(redirect), MAX_REQUESTS);
    setTimeout(() => this.#remove(key, redirect), EXPECTED_WITHIN_MS);
    const headers = {
      location: withoutFragment(request.url),
      // WebKit checks even a worker's own redirect for these. Where it leads is checked as ever.
      'access-control-allow-origin': location.origin,
      'access-control-allow-credentials': 'true',
    };
    return new Response(null, { status: 307, headers });
  }

  expects(pageId: string, request: Target): boolean {
    return this.#expected.size > 0 && this.#expected.has(keyOf(pageId, request));
  }

  /** The note for a request that comes again. Each is given once. */
  take(pageId: string, request: Target): Note | undefined {
    if (this.#expected.size === 0) return undefined;
    const key = keyOf(pageId, request);
    const [redirect] = this.#expected.get(key) ?? [];
    if (redirect) this.#remove(key, redirect);
    return redirect?.note;
  }

  #remove(key: string, redirect: { note: Note }): void {
    const waiting = this.#expected.get(key);
    if (waiting?.delete(redirect) && waiting.size === 0) this.#expected.delete(key);
  }
}

/** With the mode, since a request with CORS fails if it is given an opaque response. */
function keyOf(pageId: string, { mode, url }: Target): string {
  return `${pageId} ${mode} ${withoutFragment(url)}`;
}
