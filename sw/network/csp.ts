import { pause } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { isWebKit } from '../../common/engine.js';
import { ImageCacheError } from '../../common/errors.js';
import { withoutFragment } from '../../common/http/url.js';

declare const self: ServiceWorkerGlobalScope;

const MAX_REMEMBERED = 200;
/** The event comes a moment after the fetch has failed. */
const EVENT_DELAY_MS = 20;

/**
 * What the Content Security Policy of the worker's own script forbids. A page's `img-src` may allow
 * a host that the worker's `connect-src` does not, and such a fetch fails like a dead network.
 */
export class SecurityPolicy {
  /** Origins, and the URLs of our own origin that redirect to one. */
  readonly #forbidden = new Map<string, true>();

  #isStrict: Promise<boolean> | undefined;

  constructor() {
    self.addEventListener('securitypolicyviolation', (event) => {
      const { blockedURI, disposition, effectiveDirective } = event as SecurityPolicyViolationEvent;
      const blocksFetch = disposition === 'enforce' && effectiveDirective === 'connect-src';
      if (blocksFetch && URL.canParse(blockedURI)) {
        setBounded(this.#forbidden, nameOf(blockedURI), true, MAX_REMEMBERED);
      }
    });
  }

  forbids(url: string): boolean {
    return this.#forbidden.size > 0 && this.#forbidden.has(nameOf(url));
  }

  /**
   * For a fetch that has failed. WebKit reports no violation to a worker, so there all that can be
   * told is whether the policy forbids anything.
   */
  async mayForbid(url: string): Promise<boolean> {
    if (this.forbids(url)) return true;
    if (!isWebKit() || !navigator.onLine || new URL(url).origin === location.origin) return false;
    this.#isStrict ??= fetch('data:,').then(
      () => false,
      () => true,
    );
    return this.#isStrict;
  }

  /** The error for a fetch that failed: the policy's if it is to blame, or else the one given. */
  async explain(url: string, error: unknown): Promise<unknown> {
    await pause(EVENT_DELAY_MS);
    if (!this.forbids(url)) return error;
    const message = `The Content Security Policy of the worker's script forbids fetching from ${new URL(url).origin}. Add it to connect-src.`;
    // As for a host without CORS, an `<img>` can still show it.
    return new ImageCacheError('cors', message, { url, cause: error });
  }
}

function nameOf(url: string): string {
  const { origin } = new URL(url);
  return origin === location.origin ? withoutFragment(url) : origin;
}
