import { isHttp, withoutFragment } from '../../common/http/url.js';
import type { GetArgs } from '../../common/messages/protocol.js';

export type Referrer = Pick<GetArgs, 'referrer' | 'referrerPolicy'>;

const POLICY =
  /^(no-referrer(-when-downgrade)?|(strict-)?origin(-when-cross-origin)?|same-origin|unsafe-url)$/;
/** What else a `<meta name="referrer">` may say. */
const LEGACY_KEYWORDS = new Map([
  ['never', 'no-referrer'],
  ['default', 'strict-origin-when-cross-origin'],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

/**
 * The referrer for a request that the page asks the worker to make. One that repeats the page's own
 * must tell the server no more than that did, so where the policy is not known it tells nothing.
 */
export function referrerFor(
  { referrerPolicy, as }: Pick<GetArgs, 'referrerPolicy' | 'as'>,
  probedPolicy: string | undefined,
): Referrer {
  const url = globalThis.location?.href;
  if (!url || !isHttp(url)) return {};
  const known = referrerPolicy ?? metaPolicy() ?? probedPolicy;
  return {
    referrer: withoutFragment(url),
    referrerPolicy: as === 'shown' ? (known ?? 'no-referrer') : known,
  };
}

function metaPolicy(): string | undefined {
  let policy: string | undefined;
  // A live collection, which the browser need not search for again at every request.
  for (const meta of globalThis.document?.getElementsByTagName('meta') ?? []) {
    if (meta.name.toLowerCase() !== 'referrer') continue;
    const content = meta.content.toLowerCase();
    policy = POLICY.test(content) ? content : (LEGACY_KEYWORDS.get(content) ?? policy);
  }
  return policy;
}
