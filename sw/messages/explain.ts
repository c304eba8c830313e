import type { Args, Explanation } from '../../common/messages/protocol.js';
import type { Core } from '../pipeline/core.js';
import type { CacheRequest } from '../pipeline/request.js';
import { type CallingPage, type GetOptions, isMatched } from './get.js';
import { incomingFor } from './incoming.js';

export interface ExplainOptions extends GetOptions {
  /** Why the image was not stored when it was last asked for. */
  refusalOf?(request: CacheRequest): Omit<Explanation, 'offline'> | undefined;
}

const MESSAGES = {
  stored: 'It is stored.',
  'no-original':
    'Only a smaller size is stored, which sized URLs, load and <cached-image> show. For the plain URL, prefetch it without original: false.',
  'not-seen':
    'It is not stored: nothing has shown it for this user, or it has been evicted since. Show it or prefetch it.',
  'not-matched':
    "The worker leaves it to the browser. Check the match option, that the URL has no password, and the connect-src of the worker's Content Security Policy.",
  opaque:
    'It is stored, but its host hides the response, so it may be an error page and few like it are kept. Have the host send Access-Control-Allow-Origin.',
};

/** The `explain` call. It takes an `<img>`'s own way through the cache, with the network left out. */
export async function explain(
  args: Args<'explain'>,
  page: CallingPage,
  core: Core,
  { match, imageAccept, refusalOf }: ExplainOptions,
): Promise<Explanation> {
  const because = (offline: boolean, reason: keyof typeof MESSAGES): Explanation => {
    return { offline, reason, message: MESSAGES[reason] };
  };
  const asImg = { as: 'img', want: 'bytes', cache: 'only-if-cached', keep: 'nothing' } as const;
  const incoming = incomingFor({ ...args, ...asImg }, imageAccept());
  const hasPassword = incoming.request.url !== args.url;
  if (hasPassword || !isMatched(match, incoming.request, page.event)) {
    return because(false, 'not-matched');
  }

  await core.store.partition(args.partition);
  const request = await core.resolver.resolve(incoming, page);
  // What a page has just shown may still be on its way to the disk.
  await core.saver.whenSaved(request.key.slot);
  const copy = await core.serve(request, { ...page, isDryRun: true }).catch(() => undefined);
  if (copy?.entry) return because(true, copy.entry.opaque ? 'opaque' : 'stored');
  if ((await core.store.status(request)).stored && !request.size) {
    return because(false, 'no-original');
  }
  const refusal = refusalOf?.(request);
  return refusal ? { offline: false, ...refusal } : because(false, 'not-seen');
}
