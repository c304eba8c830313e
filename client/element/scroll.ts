import { ancestors, windowOf } from './window.js';

/** In lengths of the scroller a second. Any faster, and an image is gone before it could show. */
const FAST = 2.5;
const SETTLE_MS = 100;

interface Motion {
  x: number;
  y: number;
  at: number;
  fast: boolean;
  waiting: Set<() => void>;
}

/** The scrollers that are moving. */
const motions = new Map<Node, Motion>();

function onScroll({ target, timeStamp: at }: Event): void {
  const node = target as Node;
  const scroller = (node as Document).scrollingElement ?? (node as Element);
  const { scrollLeft: x, scrollTop: y, clientWidth, clientHeight } = scroller;
  const last = motions.get(node);
  // One event gives no speed, and may be the start of a fling.
  let fast = true;
  if (last) {
    const lengths = Math.abs(x - last.x) / clientWidth + Math.abs(y - last.y) / clientHeight;
    const seconds = (at - last.at) / 1000;
    fast = lengths / seconds > FAST;
  }
  const motion = { x, y, at, fast, waiting: last?.waiting ?? new Set() };
  motions.set(node, motion);

  const wake = (): void => {
    for (const callback of motion.waiting) callback();
    motion.waiting.clear();
  };
  if (!fast) wake();
  // Scroll events come with frames, so only a frame without one shows that it has stopped.
  const settle = (): void => {
    if (motions.get(node) !== motion) return;
    motions.delete(node);
    wake();
  };
  setTimeout(() => windowOf(scroller).requestAnimationFrame(settle), SETTLE_MS);
}

/** Whether a scroller around the element moves fast. If so, `callback` runs when it slows. */
export function isFlung(element: Element, callback: () => void): boolean {
  for (const node of ancestors(element)) {
    // Scroll events neither bubble nor leave their shadow root, which may be newer than the element.
    if (!node.parentNode) node.addEventListener('scroll', onScroll, true);
    const motion = motions.get(node);
    if (!motion?.fast) continue;
    motion.waiting.add(callback);
    return true;
  }
  return false;
}
