// A page with `Cross-Origin-Embedder-Policy: credentialless` asks other origins without cookies,
// and refuses an opaque response that was fetched with them. Its requests do not say so, and a
// worker goes by its own script's policy. So the page's header has to be looked up.

import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { isWebKit } from '../../common/engine.js';
import { hangUp } from '../../common/http/transfer.js';
import { isOwnUrl } from '../../common/http/url.js';
import type { Caller } from '../pipeline/request.js';

declare const self: ServiceWorkerGlobalScope;

const MAX_PAGES = 100;
const LOOK_UP_MS = 2000;

export class CredentiallessPages {
  readonly #known = new Map<string, Promise<boolean | undefined>>();

  /** A caller whose no-cors requests have cookies only if its page's own would. */
  wrap(caller: Caller): Caller {
    // WebKit has no such policy.
    if (isWebKit()) return caller;
    const fetch: Caller['fetch'] = async (request) => {
      if (request.mode !== 'no-cors' || !(await this.#has(caller.pageId)))
        return caller.fetch(request);
      const { referrer, referrerPolicy } = request;
      return caller.fetch(new Request(request, { credentials: 'omit', referrer, referrerPolicy }));
    };
    return { ...caller, fetch };
  }

  #has(pageId: string): Promise<boolean | undefined> {
    const known = this.#known.get(pageId) ?? within(LOOK_UP_MS, lookUp(pageId)).catch(() => false);
    setBounded(this.#known, pageId, known, MAX_PAGES);
    return known;
  }
}

async function lookUp(pageId: string): Promise<boolean> {
  const url = (await self.clients.get(pageId))?.url;
  if (!url || !isOwnUrl(url)) return false;
  const cached = await fetch(url, { mode: 'same-origin', cache: 'only-if-cached' }).catch(() => {});
  // With neither cookies nor the query, the request can hardly have an effect.
  const response =
    cached ?? (await fetch(url.replace(/[?#].*/, ''), { method: 'HEAD', credentials: 'omit' }));
  hangUp(response);
  return /^credentialless/.test(response.headers.get('cross-origin-embedder-policy') ?? '');
}
