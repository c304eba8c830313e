// Sized URLs for markup. These are pure functions, so they run on a server as well as in a page.
import { ImageCacheError } from '../common/errors.js';
import { FITS, type UrlSize, wholePixels, withSize } from '../common/image/sized-url.js';

export type { Fit } from '../common/image/fit.js';
export type { UrlSize } from '../common/image/sized-url.js';

/** The part of their argument that the loaders of `next/image` and `NgOptimizedImage` share. */
export interface ImageLoaderOptions {
  src: string;
  /** Angular leaves it out when it asks for the plain `src`. */
  width?: number | undefined;
}

/** Such as `data:` and `blob:`. These never reach a service worker, and a query would break them. */
const OTHER_SCHEME = /^(?!https?:)[a-z][a-z\d+.-]*:/i;

/**
 * The URL at which the worker serves an image at a size, in device pixels. With no worker, the
 * server sees parameters that it does not know and sends the original.
 *
 * @example
 * imageUrl('/photos/1.jpg', { width: 480 }); // '/photos/1.jpg?oic-w=480'
 */
export function imageUrl(src: string, size: UrlSize): string {
  check(typeof src === 'string', 'src', 'a string');
  check(typeof size === 'object' && size !== null, 'size', 'an object such as { width: 480 }');
  if (size.width !== undefined) checkLength('width', size.width);
  if (size.height !== undefined) checkLength('height', size.height);
  if (size.fit !== undefined) check(FITS.includes(size.fit), 'fit', `one of ${FITS.join(', ')}`);

  // Browsers ignore space around a URL, but would not once a query follows it.
  const url = src.trim();
  return url === '' || OTHER_SCHEME.test(url) ? src : withSize(url, size);
}

/**
 * A `srcset` that offers an image at each of these widths.
 *
 * @example
 * imageSrcset('/1.jpg', [240, 480]); // '/1.jpg?oic-w=240 240w, /1.jpg?oic-w=480 480w'
 */
export function imageSrcset(src: string, widths: readonly number[]): string {
  check(Array.isArray(widths), 'widths', 'an array');
  const candidates = widths.map((width) => {
    checkLength('width', width);
    return `${imageLoader({ src, width })} ${wholePixels(width)}w`;
  });
  return candidates.join(', ');
}

/**
 * A loader for `next/image` and for Angular's `NgOptimizedImage`.
 *
 * @example
 * <Image loader={imageLoader} src="/photos/1.jpg" width={480} height={320} alt="" />
 */
export function imageLoader({ src, width }: ImageLoaderOptions): string {
  const url = width === undefined ? src.trim() : imageUrl(src, { width });
  // In a `srcset`, white space ends a URL, and a comma at either end is dropped.
  return url.replace(/[\t\n\r]/g, '').replace(/[ \f]|^,|,$/g, encodeURIComponent);
}

function checkLength(name: string, length: number): void {
  check(Number.isFinite(length) && length > 0, name, 'a finite number above 0');
}

function check(isValid: boolean, name: string, expected: string): void {
  if (!isValid) throw new ImageCacheError('invalid', `${name} must be ${expected}.`);
}
