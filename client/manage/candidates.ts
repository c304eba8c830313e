// Offline, a browser may choose a candidate of a `srcset` that was never stored, as when the device is
// turned. Only the page knows the others.
import { isHttp, withoutFragment } from '../../common/http/url.js';
import { askAgain, candidatesIn } from '../page/image-elements.js';
import type { Page } from '../page/page.js';

export function offerCandidates({ connection: { transport }, closed: signal }: Page): void {
  /** Each is asked for again only once, or a stand-in that does not decode would be without end. */
  const retried = new WeakMap<HTMLImageElement, string>();
  const offer = async (image: HTMLImageElement): Promise<void> => {
    const all = candidatesIn(image).filter(isHttp);
    const url = withoutFragment(image.currentSrc);
    if (new Set(all).size < 2 || !isHttp(url) || retried.get(image) === url) return;
    retried.set(image, url);
    await transport.ready;
    const candidates = all.filter((each) => each !== url);
    const hasStandIn = await transport.call('standIn', { url, candidates }).catch(() => false);
    if (hasStandIn) askAgain(image);
  };
  const onError = ({ target }: Event): void => {
    if (target instanceof HTMLImageElement) void offer(target);
  };
  document.addEventListener('error', onError, { capture: true, signal });
  for (const image of document.images) if (image.complete && !image.naturalWidth) void offer(image);
}
