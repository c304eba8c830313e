import { watchMagnification } from './magnified.js';
import { perDocument, windowOf } from './window.js';

/** How far outside the viewport, or a nested scroller, an image is made ready. */
const MARGIN = '160px';

/** Reads the layout, and gives the function that acts on it. */
type Update = () => () => void;

const placements = new WeakMap<Element, Placement>();
const due = new Set<Update>();

const observersOf = perDocument(({ document, IntersectionObserver, ResizeObserver }) => {
  const onNear: IntersectionObserverCallback = (entries, observer) => {
    for (const { target, isIntersecting } of entries)
      placements.get(target)?.setNear(observer, isIntersecting);
  };
  const onResize = (entries: ResizeObserverEntry[]): void => {
    for (const { target } of entries) placements.get(target)?.refresh();
  };
  return {
    // In one observer, Chromium would add the two margins up for the viewport.
    near: [{ root: document, rootMargin: MARGIN }, { scrollMargin: MARGIN }].map(
      (options: IntersectionObserverInit) => new IntersectionObserver(onNear, options),
    ),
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
  /** What each observer says. `undefined` until it has, which is after the first paint. */
  readonly #isNear = new Map<IntersectionObserver, boolean | undefined>();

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
    // Observing a moved element again would report nothing new.
    for (const observer of this.#isNear.keys()) observer.unobserve(element);
    this.#isNear.clear();
    for (const observer of element.isConnected ? observersOf(element).near : []) {
      this.#isNear.set(observer, undefined);
      observer.observe(element);
    }
    this.refresh();
  }

  setNear(observer: IntersectionObserver, isNear: boolean): void {
    if (this.#isNear.has(observer)) this.#isNear.set(observer, isNear);
    this.refresh();
  }

  get near(): boolean | undefined {
    const answers = [...this.#isNear.values()];
    return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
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
