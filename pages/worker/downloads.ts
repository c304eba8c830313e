// Firefox cuts a download that a worker has answered when it stops that worker, 30 s after its last event.
import { isFirefox } from '../../common/engine.js';
import { shared } from '../../common/shared-session.js';
import { isHtml } from './rules.js';

const KEEP_ALIVE_MS = 10_000;
const LARGE_FILE =
  /\.(7z|apk|bz2|deb|dmg|exe|gz|iso|mkv|mov|mp[34]|msi|pdf|rar|rpm|tar|tgz|xz|zip)$/i;

/** Whether a navigation is so surely a download that the browser had better make it alone. */
export function isLeftToBrowser({ mode }: Request, { pathname }: URL): boolean {
  return mode === 'navigate' && isFirefox() && navigator.onLine && LARGE_FILE.test(pathname);
}

/** Keeps the worker running for as long as a navigation's response is being downloaded. */
export function keepingAlive(response: Response, event: FetchEvent): Response {
  const { body, status, headers } = response;
  if (!isFirefox() || status !== 200 || !body || isHtml(headers)) return response;
  const { readable, writable } = new TransformStream();
  const timer = setInterval(() => shared.offlineImageCacheSession?.keepAlive(), KEEP_ALIVE_MS);
  const stop = (): void => clearInterval(timer);
  event.waitUntil(body.pipeTo(writable).then(stop, stop));
  return new Response(readable, response);
}
