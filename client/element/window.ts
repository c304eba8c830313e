import { oncePer } from '../once.js';

/** The window that an element is in now, which may be a frame's or a pop-out's. */
export function windowOf({ ownerDocument }: Element): Window & typeof globalThis {
  return ownerDocument.defaultView ?? window;
}

/** Through slots and out of shadow roots, as they are laid out. */
export function* ancestors(element: Element): Generator<Node> {
  for (let node: Node | null = element; node; ) {
    yield node;
    node = (node as Element).assignedSlot ?? node.parentNode ?? (node as ShadowRoot).host;
  }
}

/** Makes one of something for each document, when that is first wanted. */
export function perDocument<T>(
  make: (view: Window & typeof globalThis) => T,
): (element: Element) => T {
  const madeFor = oncePer((document: Document) => make(document.defaultView ?? window));
  return (element) => madeFor(windowOf(element).document);
}
