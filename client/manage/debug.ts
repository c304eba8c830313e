import { area, BYTES_PER_PIXEL, type Size } from '../../common/image/fit.js';
import { whenSettled } from '../page/hidden-images.js';

/** Smaller excesses are the ordinary price of `cover` and of rounding up. */
const MIN_RATIO = 4;
const MIN_WASTED_BYTES = 2 ** 17;
const SVG_URL = /\.svg\b|^data:image\/svg/;

/** Outlines and logs an element whose pixels are far more than its box can show. */
export function flagIfOversized(element: HTMLElement, url: string, decoded: Size): void {
  const shown = {
    width: Math.round(element.clientWidth * devicePixelRatio),
    height: Math.round(element.clientHeight * devicePixelRatio),
  };
  const wasted = (area(decoded) - area(shown)) * BYTES_PER_PIXEL;
  const isOversized =
    area(shown) > 0 && area(decoded) >= area(shown) * MIN_RATIO && wasted >= MIN_WASTED_BYTES;
  if (isOversized === element.hasAttribute('data-oversized')) return;

  element.toggleAttribute('data-oversized', isOversized);
  element.style.outline = isOversized ? '4px dashed magenta' : '';
  element.style.outlineOffset = isOversized ? '-4px' : '';
  if (!isOversized) return;
  const sizes = `decoded at ${format(decoded)} but shown at ${format(shown)}`;
  // A percent sign in the URL must not be taken for a format specifier.
  console.warn('%s', `${url} is ${sizes}, which wastes ${wasted} bytes.`);
}

/** Checks every plain `<img>` of the document, now and as it loads. */
export function flagOversizedImages(signal: AbortSignal): void {
  const onLoad = ({ target }: Event): void => {
    if (target instanceof HTMLImageElement) void checkImage(target);
  };
  document.addEventListener('load', onLoad, { capture: true, signal });
  for (const image of document.images) void checkImage(image);
}

async function checkImage(image: HTMLImageElement): Promise<void> {
  if (!image.naturalWidth || SVG_URL.test(image.currentSrc)) return;
  // With `srcset`, the natural size is divided by the density. A second element gives the file's.
  const file = new Image();
  file.crossOrigin = image.crossOrigin;
  file.src = image.currentSrc;
  await whenSettled(file);
  flagIfOversized(image, image.currentSrc, file);
}

function format({ width, height }: Size): string {
  return `${width}×${height}`;
}
