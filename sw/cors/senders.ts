// The ways to send an anonymous request in place of one that the page made without CORS.
import { networkError } from '../../common/http/fetch.js';
import { hangUp } from '../../common/http/transfer.js';
import type { Attempt, Send, Sender, Sent } from '../network/request.js';
import { hasForeignReferrer, sentBy } from '../network/request.js';
import type { Answer, NetworkAnswer } from '../pipeline/answer.js';
import type { CacheRequest } from '../pipeline/request.js';
import { type Finding, findingOf, isGood } from './hosts.js';

const ANONYMOUS: Attempt = { mode: 'cors', credentials: 'same-origin' };

export type OnFinding = (finding: Finding) => void;

export function isOpaque(answer: Answer | undefined): answer is NetworkAnswer {
  return answer?.kind === 'network' && answer.outcome.kind === 'opaque';
}

/** For a host that was found to allow CORS. */
export function sendToTrusted(onFinding: OnFinding): Send {
  return async (sender) => {
    const { fetch, stored } = sender.download;
    const anonymous = await sendPastCache(sender, ANONYMOUS);
    if (!anonymous) {
      const sent = await sendAsMade(sender, 403);
      onFinding('refused');
      return sent;
    }
    const { status } = anonymous.response;
    // That is the rest of a download whose beginning was good.
    if (status === 206) return anonymous;
    const finding = findingOf(new URL(fetch.request.url), anonymous.response);
    onFinding(finding);
    // A 5xx may be for want of cookies. But in an outage, an opaque one would hide the stored copy.
    if (isGood(finding) || (stored && status >= 500)) return anonymous;
    hangUp(anonymous.response);
    // Whatever else it is, the stored copy is no longer what the page would get.
    return sendAsMade(sender, finding === 'error' ? status : 403);
  };
}

/** For a host that the app has named, which may need cookies. */
export async function sendToNamed(sender: Sender): Promise<Sent> {
  const anonymous = await sendPastCache(sender, ANONYMOUS);
  if (anonymous && !wantsLogin(anonymous.response)) return anonymous;
  if (anonymous) hangUp(anonymous.response);

  const { credentials } = sender.download.fetch.request;
  const cache = anonymous && 'reload';
  const signedIn = await sender.attempt({ mode: 'cors', credentials, cache });
  if (signedIn && !wantsLogin(signedIn.response)) return signedIn;
  if (signedIn) hangUp(signedIn.response);
  // A host that is known to allow CORS leaves the header off the errors of its gateway.
  return sendAsMade(sender, anonymous || signedIn ? 403 : 503);
}

/**
 * For a readable copy of what the page has had opaque. It fails rather than settle for less. With
 * `isSame` it is a probe, and then the HTTP cache must neither give the page's answer nor keep this one.
 */
export function sendAnonymous(
  onFinding: OnFinding,
  isSame?: (response: Response) => Promise<boolean>,
): Send {
  return async (sender) => {
    const { url } = sender.download.fetch.request;
    const sent = await (isSame
      ? sender.attempt({ ...ANONYMOUS, cache: 'no-store' })
      : sendPastCache(sender, ANONYMOUS));
    let finding = sent ? findingOf(new URL(url), sent.response) : 'refused';
    // Another origin hides its `Vary: Cookie`, so only the picture tells a visitor's placeholder.
    if (sent && isSame && isGood(finding))
      finding = (await isSame(sent.response)) ? 'verified' : 'unfit';
    if (sent || navigator.onLine) onFinding(finding);
    if (sent && isGood(finding)) return sent;
    if (sent) hangUp(sent.response);
    throw networkError(url);
  };
}

/** A bucket sends its CORS header only when asked, and the HTTP cache may hold an answer without. */
export async function sendPastCache(sender: Sender, attempt: Attempt): Promise<Sent | undefined> {
  const sent = await sender.attempt(attempt);
  if (sent || !['browser', 'validate'].includes(sender.download.route)) return sent;
  // Not `reload`, which would delete that answer although the network may be down.
  return sender.attempt({ ...attempt, cache: 'no-store' });
}

/** Past the HTTP cache, which may now hold the anonymous answer, unless that costs the referrer. */
async function sendAsMade(sender: Sender, likelyStatus: number): Promise<Sent> {
  const keepsReferrer = hasForeignReferrer(sender.download.fetch.request);
  const sent = await sender.asMade(keepsReferrer ? {} : { cache: 'reload' });
  return sent.response.type === 'opaque' ? { ...sent, likelyStatus } : sent;
}

/** A refusal may only be for want of a cookie. */
function wantsLogin({ status, headers }: Response): boolean {
  const isPage = status === 200 && headers.get('content-type')?.startsWith('text/html');
  return isPage || status === 401 || status === 403;
}

export function opaque(request: CacheRequest): CacheRequest {
  return { ...request, fetch: { ...request.fetch, isOpaque: true } };
}

/** Under the key of a request without cookies, so that `load` and `fetch()` use the same copy. */
export function anonymous(request: CacheRequest, send: Send): CacheRequest {
  return sentBy({ ...request, key: { ...request.key, cookies: false } }, send);
}
