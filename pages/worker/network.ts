// Sends a page's requests, and hands back to the browser those that a worker cannot pass on truly.
import { isFirefox } from '../../common/engine.js';
import { isCameraStream } from '../../common/http/fetch.js';
import { isOwnUrl } from '../../common/http/url.js';
import { shared } from '../../common/shared-session.js';
import { SelfRedirects } from '../../sw/intercept/self-redirects.js';
import { discard, readBody } from './body.js';
import { isGatewayError, isHtml } from './rules.js';

const KEEP_ALIVE_MS = 10_000;
/** A download that has come whole by then is not asked for again. */
const SMALL_DOWNLOAD_MS = 1000;
const PROBE_MS = 3000;

const handedBack = new SelfRedirects<true>();

/** Never rejects: a failure is `Response.error()`. */
export async function send({ request, preloadResponse }: FetchEvent): Promise<Response> {
  // Firefox stops a worker that has had no event for a minute, and then repeats the navigation.
  const keepAlive = (): unknown => isFirefox() && shared.offlineImageCacheSession?.keepAlive();
  const timer = setInterval(keepAlive, KEEP_ALIVE_MS);
  const sending = Promise.resolve(preloadResponse).then((preloaded) => preloaded ?? fetch(request));
  return sending.catch(() => Response.error()).finally(() => clearInterval(timer));
}

export function passOn(event: FetchEvent, answering: Promise<Response>): void {
  // Firefox and WebKit log this promise as unhandled when a request fails.
  event.handled?.catch(() => {});
  const respond = async (response: Response): Promise<Response> => {
    if (!(await mustHandBack(event.request, response))) return response;
    discard(response);
    return handedBack.send(pageIdOf(event), event.request, true);
  };
  event.respondWith(answering.then(respond));
}

/** It is the browser's now. In WebKit, the image cache's last listener would fetch it once more. */
export function isHandedBack(event: FetchEvent): boolean {
  const isBack = !!handedBack.take(pageIdOf(event), event.request);
  if (isBack) event.stopImmediatePropagation();
  return isBack;
}

export function pageIdOf({ request, clientId, resultingClientId }: FetchEvent): string {
  return request.mode === 'navigate' ? resultingClientId : clientId;
}

/** Whether the site can be reached now. It asks for the worker's script, which has no effect. */
export async function isOnline(): Promise<boolean> {
  const init = {
    method: 'HEAD',
    cache: 'no-store',
    signal: AbortSignal.timeout(PROBE_MS),
  } as const;
  const response = await fetch(location.href, { ...init, redirect: 'error' }).catch(() => {});
  return !!response && !isGatewayError(response);
}

async function mustHandBack(request: Request, response: Response): Promise<boolean> {
  const { type, status, headers } = response;
  const isNavigation = request.mode === 'navigate';
  if (type === 'error') {
    // The worker's Content Security Policy may forbid what the page's allows.
    if (!isNavigation && !isOwnUrl(request.url)) return true;
    // Firefox repeats such a request anyway, and unregisters a worker that has failed three.
    return isFirefox() && (isNavigation || request.destination.endsWith('worker'));
  }
  if (!isNavigation) return false;
  if (isCameraStream(response)) return true;
  // Only the browser's own request can ask for a password.
  if (status === 401 && headers.has('www-authenticate')) return true;
  // Firefox cuts a download when it stops the worker.
  const isDownload = status === 200 && !isHtml(headers);
  return isDownload && isFirefox() && !(await readBody(response.clone(), SMALL_DOWNLOAD_MS));
}
