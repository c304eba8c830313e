// What an element's attributes and its box ask for. It only reads the layout.

import type { Fit } from '../../common/image/fit.js';
import type { LoadOptions } from '../index.js';
import type { Attributes } from './attributes.js';
import { magnification } from './magnified.js';
import { candidatesOf, type ParsedSrcset } from './srcset.js';
import type { BoxStyle } from './view.js';
import { windowOf } from './window.js';

export type BoxOptions = Pick<LoadOptions, 'width' | 'height' | 'scale' | 'fit'>;

export interface Layout {
  /** A promise while the browser has yet to choose. */
  candidates: ParsedSrcset | Promise<void> | undefined;
  /** What to decode for. */
  box: BoxOptions;
  style: BoxStyle;
}

export function readLayout(element: HTMLElement & Attributes): Layout {
  const { devicePixelRatio, innerWidth } = windowOf(element);
  const style = getComputedStyle(element);
  const { paddingTop, paddingRight, paddingBottom, paddingLeft, objectFit } = style;
  const width = contentLength(element.clientWidth, paddingLeft, paddingRight);
  const height = contentLength(element.clientHeight, paddingTop, paddingBottom);

  const isOwnWidth = /^\s*(auto\s*(,|$)|$)/i.test(element.sizes);
  const sizes = isOwnWidth ? `${width || innerWidth}px` : element.sizes;

  const hasSize = width > 0 || height > 0;
  const size = hasSize
    ? { width: width || undefined, height: height || undefined }
    : { width: widestItCanBe(element, style.maxWidth) };
  const scale = devicePixelRatio * magnification(element);
  return {
    candidates: candidatesOf(element, { src: element.src.trim(), srcset: element.srcset, sizes }),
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
  const { innerWidth } = windowOf(element);
  let limit = Number.parseFloat(maxWidth);
  if (maxWidth.endsWith('%')) {
    let container = element.parentElement;
    while (container?.clientWidth === 0) container = container.parentElement;
    limit *= (container?.clientWidth ?? innerWidth) / 100;
  }
  return limit >= 1 ? Math.min(limit, innerWidth) : innerWidth;
}
