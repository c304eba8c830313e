// Keeps an `<img>` of the app's own in step with the cache.
import type { Change, Reason } from '../../common/changes/change.js';
import { isHttp } from '../../common/http/url.js';
import type { ClientContext } from '../context.js';
import { parseLoad } from '../load-request.js';
import { askAgain, freshUrl, hide } from '../page/image-elements.js';
import type { Page } from '../page/page.js';
import { diskStatus } from './queries.js';

/** An image may be new at every request. Then a reload causes an update, which is ignored this long. */
const OWN_UPDATE_MS = 2000;

const ignoresUpdatesUntil = new WeakMap<HTMLImageElement, number>();

/** Whether the old picture may go on showing after a change, until the new one is ready. */
export function keepsPicture(reason: Reason): boolean {
  return reason === 'update' || reason === 'put' || reason === 'invalidate';
}

export function isBroken(image: HTMLImageElement): boolean {
  return image.complete && image.naturalWidth === 0;
}

/** Retries each of the pictures that have `failed` when the network is back, or its image is stored. */
export function retryOnRecovery(
  client: ClientContext,
  failed: () => { url: string; headers?: HeadersInit; retry(): void }[],
  signal: AbortSignal,
): void {
  const retryAll = (): void => {
    for (const { retry } of failed()) retry();
  };
  const retryStored = (): Promise<unknown> =>
    Promise.allSettled(
      failed().map(async ({ url, headers, retry }) => {
        const isStored =
          isHttp(url) && (await diskStatus(client, parseLoad(url, { headers }))).stored;
        if (isStored && !signal.aborted) retry();
      }),
    );
  addEventListener('online', retryAll, { signal });
  client.addEventListener('change', retryStored, { signal });
}

/** Reloads it if these changes call for that. Gives whether they do. */
export function reloadIfOutdated(page: Page, image: HTMLImageElement, changes: Change[]): boolean {
  const reasons = changes
    .map(({ reason }) => reason)
    .filter((reason) => reason !== 'update' || Date.now() >= (ignoresUpdatesUntil.get(image) ?? 0))
    // A 404 is no reason for a broken image to ask again.
    .filter((reason) => reason !== 'gone' || !isBroken(image));
  if (reasons.length > 0) reload(page, image, reasons.every(keepsPicture));
  return reasons.length > 0;
}

/** An `<img>` keeps its old picture until the new one has come, and that may be another user's. */
export function reload(page: Page, image: HTMLImageElement, mayShowOld: boolean): void {
  const hiding = mayShowOld ? undefined : hide(image);
  const settled = new AbortController();
  const onSettled = (): void => {
    settled.abort();
    hiding?.cancel();
    ignoresUpdatesUntil.set(image, Date.now() + OWN_UPDATE_MS);
  };
  for (const type of ['load', 'error'])
    image.addEventListener(type, onSettled, { signal: settled.signal, capture: true });
  ignoresUpdatesUntil.set(image, Infinity);
  askAgain(image, (url) => freshUrl(page, url));
}
