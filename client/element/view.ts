import type { Size } from '../../common/fit.js';
import type { Progress } from '../../common/messages.js';
import { canvasOf, empty } from './canvas.js';
import { sheetsFor } from './styles.js';

function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** The shadow tree. It shows what it is told to, and decides nothing. */
export class View {
  readonly #root: ShadowRoot;
  /** The slots lie outside it, since a screen reader cannot reach a button within an image. */
  readonly #frame = create('div', { role: 'img' });
  readonly #placeholder = create('slot', { name: 'placeholder', part: 'placeholder' });
  readonly #error = create('slot', { name: 'error', part: 'error', hidden: '' });
  readonly #altText = create('span', { 'aria-hidden': 'true' });
  readonly #ring = create('div', { part: 'progress', hidden: '' });
  #geometry: string | undefined;

  constructor(host: HTMLElement) {
    this.#root = host.attachShadow({ mode: 'open' });
    this.#error.append(this.#altText);
    this.#root.append(this.#placeholder, this.#frame, this.#ring, this.#error);
    this.setGeometry(0, 0);
  }

  /** The room for the picture, in CSS pixels. A side that nothing sets is 0. */
  get box(): Size {
    return { width: this.#frame.clientWidth, height: this.#frame.clientHeight };
  }

  /** A CSS length in pixels, or `NaN`. */
  measure(length: string): number {
    this.#altText.style.width = '';
    this.#altText.style.width = length;
    const { width } = getComputedStyle(this.#altText);
    this.#altText.style.width = '';
    return Number.parseFloat(width);
  }

  setAlt(alt: string | null): void {
    this.#frame.setAttribute('aria-label', alt ?? '');
    this.#frame.setAttribute('aria-hidden', `${alt === ''}`);
    this.#altText.textContent = alt;
  }

  /** Sizes the host as these attributes and this image would size an `<img>`. */
  setGeometry(width: number, height: number, natural?: Size): void {
    const declarations: string[] = [];
    if (width) declarations.push(`width:${width}px`);
    if (height) declarations.push(`height:${height}px`);
    const shape = natural ?? { width, height };
    if (shape.width && shape.height) {
      declarations.push(
        'contain:size',
        `contain-intrinsic-width:${shape.width}px`,
        `aspect-ratio:${shape.width}/${shape.height}`,
      );
    }
    const css = declarations.join(';');
    if (css !== this.#geometry) this.#root.adoptedStyleSheets = sheetsFor(css);
    this.#geometry = css;
  }

  setState(state: string): void {
    this.#placeholder.hidden = state === 'error' || this.#frame.hasChildNodes();
    this.#error.hidden = state !== 'error';
    this.#ring.hidden = true;
  }

  setProgress({ loaded, total }: Progress): void {
    this.#ring.hidden = loaded === total && this.#ring.hidden;
    this.#ring.className = total ? '' : 'spin';
    this.#ring.style.setProperty('--done', total ? `${loaded / total}` : null);
  }

  /** Replaces the picture. `fade` applies only if there was none. */
  show(picture?: ImageBitmap | HTMLImageElement, fade = false): void {
    const old = this.#frame.firstChild;
    if (!old || !picture) this.#frame.className = fade ? 'fade' : '';
    if (old instanceof HTMLCanvasElement) empty(old);
    const shown = picture instanceof ImageBitmap ? canvasOf(picture) : picture;
    shown?.setAttribute('part', 'image');
    this.#frame.replaceChildren(...(shown ? [shown] : []));
  }
}
