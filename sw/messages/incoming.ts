import { ImageCacheError } from '../../common/errors.js';
import { IMAGE_ACCEPT } from '../../common/http/fetch.js';
import { withoutCredentials } from '../../common/http/url.js';
import {
  DEFAULT_TIMEOUT_MS,
  type GetArgs,
  type ImageRequest,
} from '../../common/messages/protocol.js';
import type { Incoming } from '../pipeline/request.js';
import { PREFETCH, REVALIDATE, SHOW, STORE_VIEWED } from '../policy/intent.js';

const PURPOSES = { bytes: SHOW, stored: PREFETCH, fresh: REVALIDATE };

type Arguments = ImageRequest & Partial<GetArgs>;

/** A call's arguments in the pipeline's terms. `imageAccept` is what an `<img>` would send. */
export function incomingFor(args: Arguments, imageAccept: string | undefined): Incoming {
  const { want = 'stored', cache = 'default', timeoutMs = DEFAULT_TIMEOUT_MS } = args;
  const { keep, box, isExact, pin, batch, priority, partition, as } = args;
  const request = requestFor(args, (as && imageAccept) || IMAGE_ACCEPT);
  return {
    from: 'client',
    fromHttpCache: as === 'shown',
    request,
    purpose: args.isViewed ? STORE_VIEWED : PURPOSES[want],
    keep,
    cache,
    timeoutMs,
    box,
    isExact,
    pin,
    batch,
    priority,
    partition,
    queueing: args.place ? { concurrency: args.concurrency, place: args.place } : undefined,
  };
}

function requestFor(args: Arguments, accept: string): Request {
  const { url, headers, credentials, as, referrer, referrerPolicy } = args;
  const init: RequestInit = as ? { mode: 'no-cors', credentials: 'include' } : { credentials };
  let request: Request;
  try {
    request = new Request(withoutCredentials(url), {
      ...init,
      headers,
      referrer: referrer && withoutCredentials(referrer),
      referrerPolicy: referrerPolicy as ReferrerPolicy | undefined,
    });
  } catch {
    // With no cause, since the browser's message may quote a token.
    const message = 'A header, the referrer or its policy is not one that a request can have.';
    throw new ImageCacheError('invalid', message, { url });
  }
  if (!request.headers.has('accept')) request.headers.set('accept', accept);
  // The app's `match` should see what it would have seen in a fetch event.
  if (as) Object.defineProperty(request, 'destination', { value: 'image' });
  return request;
}
