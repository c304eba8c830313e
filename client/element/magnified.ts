// A transform or `zoom` makes an element larger on the screen than in its own layout.

import { ancestors, perDocument, windowOf } from './window.js';

/** A smaller one does not show, and is not worth more pixels. */
const MIN_ZOOM = 1.1;
/** A gesture or an animation is over when nothing has changed for this long. */
const SETTLE_MS = 120;

/** By how much the element is magnified, by its styles and by a pinch. */
export function magnification(element: HTMLElement): number {
  const rect = element.getBoundingClientRect();
  const x = rect.width / element.offsetWidth;
  const y = rect.height / element.offsetHeight;
  // A turn lengthens one side of its bounds, and may shorten the other.
  const byBounds = Math.min(x, y) < 0.99 ? Math.sqrt(x * y) : Math.max(x, y);
  const byStyles = byBounds * hiddenZoomOn(element);
  const isMagnified = Number.isFinite(byStyles) && byStyles >= MIN_ZOOM && rect.width > 8;
  return (isMagnified ? Math.round(byStyles * 20) / 20 : 1) * pinchOn(element, rect);
}

/** An engine that has no `currentCSSZoom`, as WebKit, leaves `zoom` out of an element's bounds too. */
function hiddenZoomOn(element: Element): number {
  if ('currentCSSZoom' in Element.prototype) return 1;
  return [...ancestors(element)]
    .filter((node) => node.nodeType === Node.ELEMENT_NODE)
    .reduce((zoom, node) => zoom * (Number(getComputedStyle(node as Element).zoom) || 1), 1);
}

/** The pinch zoom on an element that is in view. It doubles, so that one pinch makes few decodes. */
function pinchOn(element: Element, { left, top, right, bottom }: DOMRect): number {
  const { visualViewport } = windowOf(element);
  if (!visualViewport || visualViewport.scale < MIN_ZOOM) return 1;
  const { offsetLeft: x, offsetTop: y, width, height, scale } = visualViewport;
  const isInView = right > x && bottom > y && left < x + width && top < y + height;
  return isInView ? 2 ** Math.ceil(Math.log2(scale)) : 1;
}

/** No observer reports a transform, so this listens for whatever usually brings one. */
const watcherOf = perDocument((view) => {
  const listeners = new Set<() => void>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const lookSoon = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      for (const listener of listeners) listener();
    }, SETTLE_MS);
  };
  for (const type of ['transitionend', 'animationend', 'pointerover']) {
    view.addEventListener(type, lookSoon, { capture: true, passive: true });
  }
  return { listeners, styles: new view.MutationObserver(lookSoon), watched: new WeakSet<Node>() };
});

/** Calls back when the element may have been magnified, until the signal. */
export function watchMagnification(
  element: Element,
  listener: () => void,
  signal: AbortSignal,
): void {
  const { listeners, styles, watched } = watcherOf(element);
  listeners.add(listener);
  signal.addEventListener('abort', () => listeners.delete(listener));
  for (const node of ancestors(element)) {
    if (watched.has(node)) continue;
    watched.add(node);
    styles.observe(node, { attributeFilter: ['style', 'class'] });
  }
}
