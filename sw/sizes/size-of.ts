// The app's `sizeOf` option.
import type { Box } from '../../common/image/fit.js';
import { FITS, type UrlSize, wholePixels } from '../../common/image/sized-url.js';
import { aLength, checkFields, oneOf } from '../../common/validate.js';
import { complain } from '../pipeline/console.js';

export type SizeOf = (url: URL) => UrlSize | undefined | null;

export function boxFromSizeOf(sizeOf: SizeOf | undefined, request: Request): Box | undefined {
  try {
    const size = request.destination === 'image' && sizeOf?.(new URL(request.url));
    if (!size) return undefined;
    checkFields('Its result', size, { width: aLength, height: aLength, fit: oneOf(...FITS) });
    const { width, height, fit } = size;
    if (!width && !height) return undefined;
    return { width: width && wholePixels(width), height: height && wholePixels(height), fit };
  } catch (error) {
    complain('sizeOf', request.url, error);
    return undefined;
  }
}
