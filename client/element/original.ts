// The element shows a copy at the size of its box. To print, drag, copy and save, the browser needs
// the original, so a second `<img>` with its URL lies over the picture while any of those may happen.

import { freshUrl } from '../page/image-elements.js';
import type { ElementHost, OriginalSource } from './presenter.js';
import { windowOf } from './window.js';

/** A pointer that leaves sooner was only passing. */
const HOVER_MS = 80;

const connected = new Set<Original>();
/** Only one is kept for the pointer. It outlasts the pointer's stay, as a menu takes that away. */
let pointedAt: Original | undefined;

function beforePrint(): void {
  // All reads before any write, so that they cost one layout.
  const writes = [...connected].map((original) => original.readForPrint());
  for (const write of writes) write();
}

function afterPrint(): void {
  for (const original of connected) original.withdraw();
}

export class Original {
  #hover: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly host: ElementHost,
    private readonly source: () => OriginalSource | undefined,
  ) {
    const { frame } = host.view;
    frame.onpointerenter = () => {
      this.#hover = setTimeout(() => this.#offer(), HOVER_MS);
    };
    frame.onpointerleave = () => clearTimeout(this.#hover);
    frame.onpointerdown = () => this.#offer();
    frame.ondragstart = (event) => this.#nameDragged(event);
  }

  /** Call it when the element enters or leaves the document. */
  moved(): void {
    if (this.host.element.isConnected) {
      connected.add(this);
      // A listener that is there already is not added again.
      const view = windowOf(this.host.element);
      view.addEventListener('beforeprint', beforePrint);
      view.addEventListener('afterprint', afterPrint);
    } else {
      connected.delete(this);
      this.withdraw();
    }
  }

  readForPrint(): () => void {
    const src = this.#srcOf(this.source());
    return () => this.host.view.showOriginal(src, 'print');
  }

  withdraw(): void {
    if (pointedAt === this) pointedAt = undefined;
    this.host.view.showOriginal(undefined);
  }

  #offer(): void {
    if (this.host.element.state !== 'loaded') return;
    const source = this.source();
    if (source?.dynamic) return;
    if (pointedAt !== this) pointedAt?.withdraw();
    pointedAt = this;
    this.host.view.showOriginal(this.#srcOf(source), 'pointer');
  }

  #srcOf(source: OriginalSource | undefined): string | undefined {
    return source && freshUrl(this.host.element.client, source.url);
  }

  /** A drag may begin before the original has loaded. A link around the element keeps its say. */
  #nameDragged({ dataTransfer, target }: DragEvent): void {
    const { element } = this.host;
    const url = this.source()?.url;
    const { src = url } = target as Partial<HTMLImageElement>;
    const isCopy = src !== url;
    if (!url || !isCopy || element.closest('a[href]')) return;
    // In a document of its own, which loads nothing.
    const image = document.implementation.createHTMLDocument().createElement('img');
    Object.assign(image, { src: url, alt: element.alt });
    dataTransfer?.setData('text/uri-list', url);
    dataTransfer?.setData('text/plain', url);
    dataTransfer?.setData('text/html', image.outerHTML);
  }
}
