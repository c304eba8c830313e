import { isHttp, withoutFragment } from '../../common/http/url.js';
import type { GetArgs } from '../../common/messages/protocol.js';

export type Referrer = Pick<GetArgs, 'referrer' | 'referrerPolicy'>;

/** What a `<meta name="referrer">` may say, with the policy that each legacy keyword stands for. */
const META_POLICIES = new Map<string, ReferrerPolicy>([
  ['no-referrer', 'no-referrer'],
  ['no-referrer-when-downgrade', 'no-referrer-when-downgrade'],
  ['origin', 'origin'],
  ['origin-when-cross-origin', 'origin-when-cross-origin'],
  ['same-origin', 'same-origin'],
  ['strict-origin', 'strict-origin'],
  ['strict-origin-when-cross-origin', 'strict-origin-when-cross-origin'],
  ['unsafe-url', 'unsafe-url'],
  ['never', 'no-referrer'],
  ['default', 'strict-origin-when-cross-origin'],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

/**
 * The referrer for a request that the page asks the worker to make. No script can read a policy
 * that came in a response header, so without a `<meta>` the worker's own policy applies.
 */
export function pageReferrer(): Referrer {
  const url = globalThis.location?.href;
  if (!url || !isHttp(url)) return {};
  return { referrer: withoutFragment(url), referrerPolicy: metaPolicy() };
}

/**
 * The referrer for repeating a request that the page has made by itself. It must tell the server
 * no more than the first one did, so where the policy cannot be known it tells nothing.
 */
export function repeatedReferrer(element: HTMLImageElement | undefined): Referrer {
  const { referrer, referrerPolicy } = pageReferrer();
  const known = element && (element.referrerPolicy || referrerPolicy);
  return { referrer, referrerPolicy: known || 'no-referrer' };
}

function metaPolicy(): ReferrerPolicy | undefined {
  let policy: ReferrerPolicy | undefined;
  // A live collection, which the browser need not search for again at every request.
  for (const meta of globalThis.document?.getElementsByTagName('meta') ?? []) {
    if (meta.name.toLowerCase() !== 'referrer') continue;
    policy = META_POLICIES.get(meta.content.toLowerCase()) ?? policy;
  }
  return policy;
}
