// The arguments of a call that loads. They are checked and copied as it is made, since the app may
// change them, or its user, before the code that loads has arrived.
import { ImageCacheError } from '../common/errors.js';
import type { Box, Fit } from '../common/image/fit.js';
import { FITS, wholePixels } from '../common/image/sized-url.js';
import type {
  CacheMode,
  Credentials,
  ImageRequest,
  Priority,
  Progress,
} from '../common/messages/protocol.js';
import {
  aBoolean,
  aFunction,
  aLength,
  anObject,
  aPositive,
  checkFields,
  oneOf,
  type Rule,
  type Rules,
  storeRules,
} from '../common/validate.js';
import { absoluteUrl } from './urls.js';

/** A URL, relative to the document, or the bytes themselves. */
export type ImageSource = string | URL | Blob | BufferSource;

export interface RequestOptions {
  /** Sent with the request, and part of the key. */
  headers?: HeadersInit;
  credentials?: Credentials;
  signal?: AbortSignal;
  priority?: Priority;
  onProgress?: (progress: Progress) => void;
  cache?: CacheMode;
  /** What to keep of this image. Each is true by default. */
  store?: { memory?: boolean; original?: boolean; rendition?: boolean };
}

export interface LoadOptions extends RequestOptions {
  /** In CSS pixels. With one side given, the other follows the image's ratio. */
  width?: number;
  height?: number;
  /** Device pixels per CSS pixel. Default `devicePixelRatio`. */
  scale?: number;
  /** Default `'contain'`. */
  fit?: Fit;
  /** Allows a bitmap larger than the image. SVG always may be. */
  upscale?: boolean;
  /** Shrinks the bitmap until it takes no more than this. */
  maxDecodedBytes?: number;
}

/** In normal form, so that equal requests have equal keys. A `Blob` has a name for its `url`. */
export interface LoadRequest extends ImageRequest, Pick<RequestOptions, 'cache' | 'priority'> {
  blob?: Blob;
  /** In device pixels. `undefined` for the image's own size. */
  box: Box | undefined;
  store: { memory: boolean; original: boolean; rendition: boolean };
}

const loadRules: Rules<LoadOptions> = {
  headers: anObject,
  credentials: oneOf('omit', 'same-origin', 'include'),
  // Not `instanceof`, since it may come from another frame.
  signal: [
    'an AbortSignal',
    (value) => aFunction[1]((value as AbortSignal | null)?.throwIfAborted),
  ],
  priority: oneOf('high', 'auto', 'low'),
  onProgress: aFunction,
  cache: oneOf('default', 'reload', 'only-if-cached'),
  store: anObject,
  width: aLength,
  height: aLength,
  scale: aLength,
  fit: oneOf(...FITS),
  upscale: aBoolean,
  maxDecodedBytes: aPositive,
};

const blobNames = new WeakMap<Blob, string>();
let blobCount = 0;

export function parseLoad(source: ImageSource, options: LoadOptions): LoadRequest {
  const request = parseOptions(options);
  // Loose bytes can change, so they get a new name each time and their pixels are not kept.
  const isLoose = source instanceof ArrayBuffer || ArrayBuffer.isView(source);
  const blob = isLoose ? new Blob([source]) : source;
  if (!(blob instanceof Blob)) return { ...request, url: absoluteUrl(blob) };
  // It has a space and no scheme, so it is never a URL.
  const url = blobNames.get(blob) ?? `local ${blobCount++}`;
  blobNames.set(blob, url);
  request.store.memory &&= !isLoose;
  return { ...request, url, blob };
}

/** `moreRules` are for the options that a call takes besides those of a load. */
export function parseOptions(
  options: Omit<LoadOptions, 'onProgress'>,
  moreRules: Record<string, Rule> = {},
): Omit<LoadRequest, 'url'> {
  checkFields('options', options, { ...loadRules, ...moreRules });
  const { credentials = 'same-origin', cache, priority, store = {} } = options;
  checkFields('options.store', store, storeRules);
  const { memory = true, original = true, rendition = true } = store;
  const headers = parseHeaders(options.headers);
  const box = boxOf(options);
  return { headers, credentials, cache, priority, box, store: { memory, original, rendition } };
}

export function parseHeaders(headers: HeadersInit | undefined): [string, string][] {
  try {
    return [...new Headers(headers)];
  } catch {
    // With no cause, since the browser's message may quote a token.
    throw new ImageCacheError('invalid', 'options.headers has an illegal name or value.');
  }
}

export function boxOf(options: Omit<LoadOptions, keyof RequestOptions>): Box | undefined {
  const { width, height, maxDecodedBytes, fit = 'contain', upscale = false } = options;
  const { scale = globalThis.devicePixelRatio ?? 1 } = options;
  if (!width && !height && !maxDecodedBytes) return undefined;
  return {
    width: width && wholePixels(width * scale),
    height: height && wholePixels(height * scale),
    fit,
    upscale,
    maxDecodedBytes,
  };
}
