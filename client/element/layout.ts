// What an element's attributes and its box ask for. It only reads the layout.
import type { Fit } from '../../common/image/fit.js';
import type { LoadOptions } from '../index.js';
import type { Attributes } from './attributes.js';
import { pickSize, type SizesContext } from './sizes.js';
import { type Candidates, rankCandidates } from './srcset.js';
import type { BoxStyle, View } from './view.js';

export type BoxOptions = Pick<LoadOptions, 'width' | 'height' | 'scale' | 'fit'>;

export interface Layout {
  candidates: Candidates | undefined;
  /** What to decode for. */
  box: BoxOptions;
  style: BoxStyle;
}

/** A smaller zoom does not show, and is not worth twice the pixels each way. */
const MIN_ZOOM = 1.1;

const BROWSER: SizesContext = {
  // In brackets, a media type such as `screen` is no valid condition, and `sizes` allows none.
  matches: (condition) => matchMedia(`(${condition})`).matches,
  isLength: (text) => CSS.supports('border-spacing', text),
};

export function readLayout(element: HTMLElement & Attributes, view: View): Layout {
  const style = getComputedStyle(element);
  const { paddingTop, paddingRight, paddingBottom, paddingLeft, objectFit } = style;
  const width = contentLength(element.clientWidth, paddingLeft, paddingRight);
  const height = contentLength(element.clientHeight, paddingTop, paddingBottom);

  const slotWidth = (): number => {
    const length = pickSize(element.sizes, BROWSER);
    return (length && view.measure(length)) || width || innerWidth;
  };
  const { src, srcset } = element;
  const [best, ...others] = rankCandidates(src.trim(), srcset, devicePixelRatio, slotWidth);

  const hasSize = width > 0 || height > 0;
  const size = hasSize
    ? { width: width || undefined, height: height || undefined }
    : { width: widestItCanBe(element, style.maxWidth) };
  const scale = devicePixelRatio * zoomOn(element);
  return {
    candidates: best && [best, ...others],
    box: { ...(objectFit === 'none' ? {} : size), scale, fit: fitFor(objectFit, element.fit) },
    style: { padding: `${paddingTop} ${paddingRight} ${paddingBottom} ${paddingLeft}`, objectFit },
  };
}

function contentLength(withPadding: number, before: string, after: string): number {
  const length = withPadding - Number.parseFloat(before) - Number.parseFloat(after);
  return length > 0 ? Math.round(length) : 0;
}

/** The `fit` attribute only sets the default of `object-fit`, which the page's CSS may change. */
function fitFor(objectFit: string, attribute: Fit): Fit {
  if (objectFit === 'cover') return attribute === 'balance' ? 'balance' : 'cover';
  return objectFit === 'fill' ? 'exact' : 'contain';
}

/** An element with no size yet will take the image's, but seldom more than the viewport's. */
function widestItCanBe(element: HTMLElement, maxWidth: string): number {
  let limit = Number.parseFloat(maxWidth);
  if (maxWidth.endsWith('%')) {
    let container = element.parentElement;
    while (container?.clientWidth === 0) container = container.parentElement;
    limit *= (container?.clientWidth ?? innerWidth) / 100;
  }
  return limit >= 1 ? Math.min(limit, innerWidth) : innerWidth;
}

/** The pinch zoom on an element that is in view. It doubles, so that one pinch makes few decodes. */
function zoomOn(element: HTMLElement): number {
  if (!visualViewport || visualViewport.scale < MIN_ZOOM) return 1;
  const { offsetLeft: x, offsetTop: y, width, height, scale } = visualViewport;
  const { left, top, right, bottom } = element.getBoundingClientRect();
  const isInView = right > x && bottom > y && left < x + width && top < y + height;
  return isInView ? 2 ** Math.ceil(Math.log2(scale)) : 1;
}
