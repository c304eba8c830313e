import { withoutFragment } from '../../common/url.js';
import { setBounded } from '../policy/bounded.js';

const MAX_URLS = 200;
/** A page follows a redirect at once, unless it has left. */
const EXPECTED_WITHIN_MS = 5000;

/**
 * Gives a request back to the browser after we have taken it: the answer is a redirect to the same
 * URL, and the fetch event that follows is left alone.
 */
export class HandBacks {
  /** By URL, when each request that has yet to come again was handed back. */
  readonly #expected = new Map<string, number[]>();

  handBack(href: string): Response {
    const url = withoutFragment(href);
    setBounded(this.#expected, url, [...(this.#expected.get(url) ?? []), Date.now()], MAX_URLS);
    return Response.redirect(url, 307);
  }

  /** Whether this request is one that comes again. It says so once for each. */
  takeExpected(href: string): boolean {
    if (this.#expected.size === 0) return false;
    const url = withoutFragment(href);
    const now = Date.now();
    const [first, ...rest] =
      this.#expected.get(url)?.filter((at) => now - at < EXPECTED_WITHIN_MS) ?? [];
    if (rest.length > 0) this.#expected.set(url, rest);
    else this.#expected.delete(url);
    return first !== undefined;
  }
}
