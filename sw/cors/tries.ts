// The requests that are made with CORS in place of one that the page made without.
import { networkError } from '../../common/http/fetch.js';
import { hangUp } from '../../common/http/transfer.js';
import { type Attempt, hasForeignReferrer, type Sender, type Sent } from '../network/request.js';
import { type Finding, findingOf, isGood } from './hosts.js';

const ANONYMOUS: Attempt = { mode: 'cors', credentials: 'same-origin' };

export type OnFinding = (finding: Finding) => void;

/** For a host that was found to allow CORS. */
export async function sendTrusting(sender: Sender, onFinding: OnFinding): Promise<Sent> {
  const { fetch, stored } = sender.download;
  const anonymous = await sendAnonymously(sender);
  const status = anonymous?.response.status;
  // That is the rest of a download whose beginning was good.
  if (anonymous && status === 206) return anonymous;
  const finding = anonymous && findingOf(new URL(fetch.request.url), anonymous.response);
  if (finding) onFinding(finding);
  // A host may fail only strangers. But in an outage, an opaque error would hide the stored copy.
  if (anonymous && (isGood(finding) || (!!stored && anonymous.response.status >= 500)))
    return anonymous;

  if (anonymous) hangUp(anonymous.response);
  // Whatever else it is, the stored copy is no longer what the page would get.
  const sent = await afterFailure(sender, finding === 'error' ? status : 403);
  if (!anonymous) onFinding('refused');
  return sent;
}

/** For a host that the app has named, which may need cookies. */
export async function sendNamed(sender: Sender): Promise<Sent> {
  const anonymous = await sendAnonymously(sender);
  if (anonymous && !wantsLogin(anonymous.response)) return anonymous;
  if (anonymous) hangUp(anonymous.response);

  const { credentials } = sender.download.fetch.request;
  const signedIn = await sender.attempt({
    mode: 'cors',
    credentials,
    cache: anonymous && 'reload',
  });
  if (signedIn && !wantsLogin(signedIn.response)) return signedIn;
  if (signedIn) hangUp(signedIn.response);
  // A host that is known to allow CORS leaves the header off the errors of its gateway.
  return afterFailure(sender, anonymous || signedIn ? 403 : 503);
}

/** To make a readable copy of what the page has had opaque. It fails rather than settle for less. */
export async function sendAgain(sender: Sender, onFinding: OnFinding): Promise<Sent> {
  const { url } = sender.download.fetch.request;
  const sent = await sendAnonymously(sender);
  const finding = sent ? findingOf(new URL(url), sent.response) : 'refused';
  onFinding(finding);
  if (sent && isGood(finding)) return sent;
  if (sent) hangUp(sent.response);
  throw networkError(url);
}

/** A bucket sends its CORS header only when asked, and the HTTP cache may hold an answer without. */
export async function sendPastCache(sender: Sender, attempt: Attempt): Promise<Sent | undefined> {
  const sent = await sender.attempt(attempt);
  if (sent || !['browser', 'validate'].includes(sender.download.route)) return sent;
  return sender.attempt({ ...attempt, cache: 'reload' });
}

function sendAnonymously(sender: Sender): Promise<Sent | undefined> {
  return sendPastCache(sender, ANONYMOUS);
}

/** The answer for a stranger may have entered the HTTP cache. */
async function afterFailure(sender: Sender, likelyStatus: number | undefined): Promise<Sent> {
  const keepsReferrer = hasForeignReferrer(sender.download.fetch.request);
  const sent = await sender.asMade(keepsReferrer ? {} : { cache: 'reload' });
  return sent.response.type === 'opaque' ? { ...sent, likelyStatus } : sent;
}

/** A refusal may only be for want of a cookie. */
function wantsLogin({ status, headers }: Response): boolean {
  const isPage = status === 200 && headers.get('content-type')?.startsWith('text/html');
  return isPage || status === 401 || status === 403;
}
