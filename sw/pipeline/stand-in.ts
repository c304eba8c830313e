import { isTransient } from '../../common/errors.js';
import { headOf, type Outcome } from '../network/download.js';
import type { Entry } from '../store/store.js';
import type { CacheRequest } from './request.js';

/** Whether an answer amounts to a failure of the network, so that a stored copy is better. */
export function isFailure(
  { cors, knownUser }: Pick<CacheRequest, 'cors' | 'knownUser'>,
  outcome: Outcome,
  copy: Entry,
): boolean {
  // A host that is known to allow CORS leaves the header off the errors of its gateway.
  if (outcome.kind === 'opaque') {
    return cors === 'configured' && outcome.corsSetback === 'failed' && !copy.opaque;
  }
  if (outcome.kind !== 'unusable') return false;
  if (isTransient(outcome.error)) return true;

  // A page in the image's place is most likely a captive portal's. But it may be a login page, if
  // it came by a redirect, or if it takes a cookie that we cannot see to get the image.
  const { redirected, headers } = headOf(outcome);
  const isPage =
    outcome.error.code === 'not-an-image' &&
    !/json|multipart/.test(headers.get('content-type') ?? '');
  return isPage && !redirected && (knownUser || !copy.personal);
}
