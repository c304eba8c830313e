import { watchMagnification } from './magnified.js';
import { watchScrollers } from './scroll.js';
import { perDocument, windowOf } from './window.js';

/** How far outside the viewport, or a nested scroller, an image is made ready. */
const MARGIN = '160px';

/** Reads the layout, and gives the function that acts on it. */
type Update = () => () => void;

const placements = new WeakMap<Element, Placement>();
const due = new Set<Update>();

const observersOf = perDocument(({ document, IntersectionObserver, ResizeObserver }) => {
  const onNear = (entries: IntersectionObserverEntry[]): void => {
    for (const { target, isIntersecting } of entries)
      placements.get(target)?.setNear(isIntersecting);
  };
  const onResize = (entries: ResizeObserverEntry[]): void => {
    for (const { target } of entries) placements.get(target)?.refresh();
  };
  return {
    near: new IntersectionObserver(onNear, {
      root: document,
      rootMargin: MARGIN,
      scrollMargin: MARGIN,
    }),
    // A change of padding resizes only one of these boxes, and an observer watches only one.
    content: new ResizeObserver(onResize),
    border: new ResizeObserver(onResize),
  };
});

/** All reads before any write, so that a thousand new elements cost one layout. */
function updateAll(): void {
  const updates = [...due];
  due.clear();
  const writes = updates.map((read) => read());
  for (const write of writes) write();
}

/** Where an element is and how large, and the moments at which it should look again. */
export class Placement {
  /** `undefined` until the browser has said, which is after the first paint. */
  near: boolean | undefined;
  #nearObserver: IntersectionObserver | undefined;

  constructor(
    private readonly element: Element,
    private readonly update: Update,
  ) {
    placements.set(element, this);
  }

  /** Runs the update before the next paint. */
  readonly refresh = (): void => {
    // The parser runs microtasks between elements, which would mean a layout for each.
    const schedule = document.readyState === 'loading' ? requestAnimationFrame : queueMicrotask;
    if (due.size === 0) schedule(updateAll);
    due.add(this.update);
  };

  /** Call it when the element enters or leaves the document. */
  moved(): void {
    const element = this.element;
    this.near = undefined;
    // Observing a moved element again would report nothing new.
    this.#nearObserver?.unobserve(element);
    if (element.isConnected) {
      this.#nearObserver = observersOf(element).near;
      this.#nearObserver.observe(element);
      watchScrollers(element);
    }
    this.refresh();
  }

  setNear(near: boolean): void {
    this.near = near;
    this.refresh();
  }

  /** Whether it is near, or on screen as far as can be told before the browser has said. */
  get inSight(): boolean {
    if (this.near !== undefined) return this.near;
    const { top, right, bottom, left } = this.element.getBoundingClientRect();
    const { innerWidth, innerHeight } = windowOf(this.element);
    return bottom >= 0 && right >= 0 && top <= innerHeight && left <= innerWidth;
  }

  /** Refreshes whenever the box, the viewport, the zoom or the pixel ratio changes, until the signal. */
  watchSize(signal: AbortSignal): void {
    const { element } = this;
    const view = windowOf(element);
    const { content, border } = observersOf(element);
    content.observe(element);
    border.observe(element, { box: 'border-box' });
    signal.addEventListener('abort', () => {
      content.unobserve(element);
      border.unobserve(element);
    });
    watchMagnification(element, this.refresh, signal);
    view.visualViewport?.addEventListener('resize', this.refresh, { signal });
    view.visualViewport?.addEventListener('scroll', this.refresh, { signal });
    view.addEventListener('resize', this.refresh, { signal });
    const watchRatio = (): void => {
      const query = view.matchMedia(`(resolution:${view.devicePixelRatio}dppx)`);
      query.addEventListener('change', this.refresh, { signal, once: true });
      query.addEventListener('change', watchRatio, { signal, once: true });
    };
    watchRatio();
  }
}
