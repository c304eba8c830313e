import { within } from '../../common/async/time.js';
import { isWebKit } from '../../common/engine.js';
import { area } from '../../common/image/fit.js';
import { ACCEPT_PROBE_PATH } from '../../common/messages/protocol.js';
import type { Connection } from '../link/connection.js';
import { isOvertaken } from './backlog.js';
import type { Fetcher } from './fetcher.js';
import { imagesByUrl, sizeIfAtHand, whenSettled } from './image-elements.js';
import { backgroundJob } from './jobs.js';
import { repeatedReferrer } from './referrer.js';
import type { FetchRequest } from './request.js';

/** A new worker claims its pages just after it first answers. After a hard reload it never does. */
const CLAIM_MS = 500;
const ACCEPT_PROBE_MS = 2000;

/** Stores the images that the page showed before the worker had control, as on a first visit. */
export class EarlyImages {
  #acceptProbe: Promise<void> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly fetcher: Fetcher,
    private readonly closed: AbortSignal,
  ) {}

  async store(urls: string[]): Promise<void> {
    // A turn later, so that an app which signs its user in as it starts has done so.
    await Promise.resolve();
    const asked = this.connection.snapshot();
    const elements = imagesByUrl();
    const requests = await Promise.all(urls.map((url) => requestToRepeat(url, elements.get(url))));

    await this.connection.whenConnected();
    this.#acceptProbe ??= this.#probeAccept();
    await this.#acceptProbe;

    const snapshot = await asked;
    for (const request of requests) {
      if (!request || isOvertaken(request.url, snapshot)) continue;
      this.fetcher.get(request, backgroundJob(this.closed), asked).catch(() => {});
    }
  }

  /**
   * The HTTP cache may keep an image under the `Accept` that the browser sent for it. No script
   * can read that header, but the worker sees it on an `<img>`'s request.
   */
  async #probeAccept(): Promise<void> {
    if (!this.connection.workerHas('accept-probe')) return;
    const { serviceWorker } = navigator;
    if (!serviceWorker.controller) {
      const claimed = new Promise((resolve) => {
        serviceWorker.addEventListener('controllerchange', resolve, { once: true });
      });
      await within(CLAIM_MS, claimed);
    }
    if (!serviceWorker.controller) return;

    const probe = new Image();
    probe.src = location.origin + ACCEPT_PROBE_PATH;
    await within(ACCEPT_PROBE_MS, whenSettled(probe));
  }
}

/** Gives no request where repeating the page's own could count a view twice. */
async function requestToRepeat(
  url: string,
  element: HTMLImageElement | undefined,
): Promise<FetchRequest | undefined> {
  if (mayReachServer(url) && !(await isLargerThanAPixel(url, element))) return undefined;
  return {
    url,
    headers: [],
    credentials: 'include',
    want: 'stored',
    as: 'shown',
    ...repeatedReferrer(element),
  };
}

/**
 * The worker reads these images from the HTTP cache. Only on its own origin can it forbid a
 * request, and WebKit asks the server even then.
 */
function mayReachServer(url: string): boolean {
  return isWebKit() || new URL(url).origin !== location.origin;
}

async function isLargerThanAPixel(
  url: string,
  element: HTMLImageElement | undefined,
): Promise<boolean> {
  if (element) await whenSettled(element);
  const size = element
    ? { width: element.naturalWidth, height: element.naturalHeight }
    : sizeIfAtHand(url);
  return size !== undefined && area(size) > 1;
}
