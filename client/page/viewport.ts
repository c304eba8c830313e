import { withoutFragment } from '../../common/http/url.js';
import { candidatesIn } from './image-elements.js';

type Shower = Element & { src: string; srcset: string; complete?: boolean };

/** See `Tasks.visible`. Chromium has no `currentSrc` until bytes arrive, so it goes by each candidate. */
export function positionsOf(urls: string[]): (number | null)[] {
  const wanted = new Set(urls.map(withoutFragment));
  const positions = new Map<string, number>();
  for (const element of globalThis.document?.querySelectorAll<Shower>('img, cached-image') ?? []) {
    if (element.complete) continue;
    for (const url of candidatesIn(element)) {
      if (wanted.has(url))
        positions.set(url, Math.min(positionOf(element), positions.get(url) ?? Infinity));
    }
  }
  return urls
    .map((url) => positions.get(withoutFragment(url)) ?? 0)
    .map((position) => (position === Infinity ? null : position));
}

function positionOf(element: Element): number {
  const { top, right, bottom, left } = element.getBoundingClientRect();
  const isInViewport = bottom > 0 && right > 0 && top < innerHeight && left < innerWidth;
  const [row, column] = [Math.max(0, Math.round(top)), Math.max(0, left)];
  return isInViewport && !document.hidden ? 1 + row * innerWidth + column : Infinity;
}
