import { pause, within } from '../../common/async/time.js';
import { ImageCacheError } from '../../common/errors.js';
import type { Size } from '../../common/image/fit.js';
import { PROBE_WIDTH } from '../../common/messages/protocol.js';
import type { Transport } from '../link/transport.js';
import { oncePer } from '../once.js';
import { whenSettled } from './hidden-images.js';
import { isOurs } from './own-requests.js';
import type { Page } from './page.js';

/** Whether the page's `<img>` elements reach the cache, or another listener answers them first. */
export type Reach = 'reached' | 'bypassed' | 'uncontrolled' | 'unknown';

/** A new worker claims its pages as it is activated. After a hard reload it never does. */
const CLAIM_MS = 500;
const PROBE_MS = 2000;

export const BYPASSED =
  "Another fetch listener in the service worker answers this page's images first, so they are not cached. Call registerImageCache() before that listener is added, or put the route of createImageCache() first in your router.";

/** Sends an `<img>` to the worker, which learns from it what no script can read. */
class ReachProbe {
  #last: { controller: ServiceWorker; reach: Promise<Reach> } | undefined;
  #claimed: Promise<unknown> | undefined;

  constructor(private readonly transport: Transport) {}

  /** Once for each worker. It waits for one to answer. */
  async find(): Promise<Reach> {
    await this.transport.connected.whenOpen();
    const { serviceWorker } = navigator;
    if (!serviceWorker.controller) {
      this.#claimed ??= untilClaimed(serviceWorker);
      await this.#claimed;
    }
    const { controller } = serviceWorker;
    if (!controller) return 'uncontrolled';
    if (this.#last?.controller !== controller)
      this.#last = { controller, reach: this.#send(controller) };
    return this.#last.reach;
  }

  /** What an `<img>` makes of a URL that only the worker knows, if that can be asked safely. */
  async measure(url: string): Promise<Size | 'broken' | undefined> {
    return (await this.find()) === 'reached' ? measure(url) : undefined;
  }

  async #send({ scriptURL }: ServiceWorker): Promise<Reach> {
    // The fragment keeps it from a route for scripts.
    const size = await within(PROBE_MS, measure(`${scriptURL}#image`));
    // The worker tells the page what it has learnt from the probe, before it answers any call.
    await this.transport.call('lost', { ids: [] }).catch(() => {});
    if (!size) return 'unknown';
    if (size !== 'broken' && size.width === PROBE_WIDTH) return 'reached';
    return hasHadOurs() ? 'unknown' : 'bypassed';
  }
}

export const reachOf = oncePer(({ connection }: Page) => new ReachProbe(connection.transport));

/** Says so if the page's images pass the cache by, now or under a later worker. */
export function checkWorker(page: Page): void {
  const { closed: signal, shown, connection } = page;
  if (!shown) return;
  const check = async (): Promise<void> => {
    const isBypassed = (await reachOf(page).find()) === 'bypassed';
    const isNews = isBypassed && !page.isBypassed && !signal.aborted;
    page.isBypassed = isBypassed;
    if (!isNews) return;
    console.warn(`offline-image-cache: ${BYPASSED}`);
    page.emit('error', new ImageCacheError('invalid', BYPASSED));
  };
  navigator.serviceWorker.addEventListener('controllerchange', check, { signal });
  void check();
  deleteSharedIfAlone(connection.transport).catch(() => {});
}

/** Only a page can tell that no other app is left to take its images from the origin's store. */
async function deleteSharedIfAlone(transport: Transport): Promise<void> {
  await transport.connected.whenOpen();
  if ((await transport.scope()) === `${location.origin}/`) return;
  const apps = await navigator.serviceWorker.getRegistrations();
  if (apps.length === 1) await transport.call('deleteShared', {});
}

async function untilClaimed(container: ServiceWorkerContainer): Promise<void> {
  const claimed = new Promise((resolve) => container.addEventListener('controllerchange', resolve));
  const active = (await container.getRegistration())?.active;
  if (active?.state === 'activating') {
    const activated = new Promise((resolve) => active.addEventListener('statechange', resolve));
    await within(PROBE_MS, Promise.race([claimed, activated]));
  }
  await within(CLAIM_MS, claimed);
}

function hasHadOurs(): boolean {
  return performance.getEntriesByType('resource').some(isOurs);
}

/** `undefined` if the page's Content Security Policy forbids it. */
async function measure(url: string): Promise<Size | 'broken' | undefined> {
  const listening = new AbortController();
  let isForbidden = false;
  const onViolation = ({ effectiveDirective, disposition }: SecurityPolicyViolationEvent): void => {
    isForbidden ||= effectiveDirective === 'img-src' && disposition === 'enforce';
  };
  addEventListener('securitypolicyviolation', onViolation, { signal: listening.signal });
  const image = Object.assign(new Image(), { src: url });
  const isLoaded = await whenSettled(image);
  // The violation is reported in a task of its own, which may be the later one.
  if (!isLoaded) await pause(0);
  listening.abort();

  const size = { width: image.naturalWidth, height: image.naturalHeight };
  // Or a camera would go on playing.
  image.removeAttribute('src');
  if (isLoaded) return size;
  return isForbidden ? undefined : 'broken';
}
