import type { Size } from '../../common/image/fit.js';
import type { Progress } from '../../common/messages/protocol.js';
import { ADOPTING, sheetsFor } from './styles.js';

/** What the page's CSS says of the element, and the shadow tree cannot inherit. */
export interface BoxStyle {
  /** In pixels. A percentage would be inherited as a share of another width. */
  padding: string;
  objectFit: string;
}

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
  /** The slots lie outside it, since a screen reader cannot reach a button within an image. */
  readonly frame = create('div', { role: 'img', id: 'frame' });
  readonly #root: ShadowRoot;
  readonly #adopted = create('slot', { id: 'adopted', hidden: '' });
  readonly #placeholder = create('slot', { name: 'placeholder', part: 'placeholder' });
  readonly #error = create('slot', { name: 'error', part: 'error', hidden: '' });
  readonly #altText = create('span', { 'aria-hidden': 'true' });
  readonly #ring = create('div', { part: 'progress', hidden: '' });
  #picture: HTMLImageElement | undefined;
  #original: HTMLImageElement | undefined;
  #natural: Size | undefined;
  #objectFit = '';
  #geometry = '';
  #isAdopting = false;
  #hostStyle: string | undefined;

  constructor(host: HTMLElement, onChildrenChanged: () => void) {
    this.#root = host.attachShadow({ mode: 'open' });
    this.#adopted.addEventListener('slotchange', onChildrenChanged);
    this.#error.append(this.#altText);
    this.#root.append(this.#placeholder, this.frame, this.#adopted, this.#ring, this.#error);
    this.#styleHost();
  }

  get pictureSrc(): string {
    return this.#picture?.src || this.#picture?.currentSrc || '';
  }

  setAlt(alt: string | null): void {
    this.frame.setAttribute('aria-label', alt ?? '');
    this.frame.setAttribute('aria-hidden', `${alt === ''}`);
    this.#altText.textContent = alt;
  }

  /** Sizes the host as these attributes and this image would size an `<img>`. */
  setGeometry(width: number, height: number, natural?: Size): void {
    const declarations: string[] = [];
    if (width) declarations.push(`width:${width}px`);
    if (height) declarations.push(`height:${height}px`);
    const shape = natural ?? { width, height };
    const hasShape = shape.width > 0 && shape.height > 0;
    if (hasShape) {
      declarations.push(
        'contain:size',
        `contain-intrinsic-width:${shape.width}px`,
        `aspect-ratio:auto ${shape.width}/${shape.height}`,
      );
    }
    this.frame.classList.toggle('shaped', hasShape);
    this.#natural = natural;
    this.#geometry = declarations.join(';');
    this.#styleHost();
  }

  setStyle({ padding, objectFit }: BoxStyle): void {
    this.frame.style.padding = padding;
    this.#objectFit = objectFit;
  }

  /** For an element that has moved to another document, and lost its sheets on the way. */
  restyle(): void {
    this.#hostStyle = undefined;
    this.#styleHost();
  }

  /** Shows the page's own `<img>` in place of the frame. */
  setAdopting(isAdopting: boolean): void {
    this.#isAdopting = isAdopting;
    this.frame.hidden = isAdopting;
    this.#adopted.hidden = !isAdopting;
    this.#altText.hidden = isAdopting;
    this.#placeholder.hidden = isAdopting;
    this.#styleHost();
  }

  setState(state: 'idle' | 'loading' | 'loaded' | 'error'): void {
    const hasFailed = state === 'error';
    this.#error.hidden = !hasFailed;
    // An adopted `<img>` shows its own `alt`, unless the page has something better.
    const hasOwnError = hasFailed && this.#error.assignedNodes().length > 0;
    this.#adopted.hidden = !this.#isAdopting || hasOwnError;
    this.#ring.hidden = true;
    this.#updatePlaceholder();
  }

  setProgress({ loaded, total }: Progress): void {
    this.#ring.hidden = loaded === total && this.#ring.hidden;
    this.#ring.className = total ? '' : 'spin';
    this.#ring.style.setProperty('--done', total ? `${loaded / total}` : null);
  }

  /** Replaces the picture. `fade` applies only if there was none. */
  show(picture?: HTMLImageElement, fade = false): void {
    const old = this.#picture;
    if (!old || !picture) this.frame.classList.toggle('fade', fade);
    old?.remove();
    if (this.#original?.className !== 'print') this.showOriginal(undefined);

    this.#picture = picture;
    if (picture) this.frame.prepend(this.#prepared(picture));
    this.#updatePlaceholder();
  }

  /** Lays an `<img>` over the picture, which is invisible on a screen. See `original.ts`. */
  showOriginal(src: string | undefined, purpose: 'print' | 'pointer' = 'pointer'): void {
    if (this.#original?.src === src && this.#original?.className === purpose) return;
    this.#original?.removeAttribute('src');
    this.#original?.remove();
    this.#original = undefined;
    if (!src) return;

    const image = create('img', { id: 'original', class: purpose, alt: '', inert: '', src });
    if (purpose === 'print') image.setAttribute('part', 'image');
    image.onload = () => image.removeAttribute('inert');
    image.onerror = () => image.remove();
    this.#original = this.frame.appendChild(image);
  }

  #prepared(image: HTMLImageElement): HTMLImageElement {
    image.setAttribute('part', 'image');
    // If it were decoded later, the frame in which it replaces another picture would show neither.
    image.decoding = 'sync';
    // These two show a file at its own size, so it must say how dense it is.
    const keepsOwnSize = this.#objectFit === 'none' || this.#objectFit === 'scale-down';
    const density = image.naturalWidth / (this.#natural?.width ?? image.naturalWidth);
    if (!keepsOwnSize || density === 1) return image;
    image.srcset = `${image.src} ${density}x`;
    image.removeAttribute('src');
    return image;
  }

  #updatePlaceholder(): void {
    this.#placeholder.hidden = !this.#error.hidden || this.#isAdopting || !!this.#picture;
  }

  #styleHost(): void {
    const css = this.#isAdopting ? ADOPTING : this.#geometry;
    if (css !== this.#hostStyle) this.#root.adoptedStyleSheets = sheetsFor(this.#root.host, css);
    this.#hostStyle = css;
  }
}
