// From a call to an image's file: through the worker for http(s), and from the source itself otherwise.
import { abortable } from '../../common/async/time.js';
import { ImageCacheError, notCached } from '../../common/errors.js';
import { isHttp } from '../../common/http/url.js';
import type { LoadCall } from '../context.js';
import { type Fetched, fetched, fetchRequestFor, fileLoaderOf } from './file-loader.js';
import { localPart } from './local-part.js';
import { hasSignedInSince } from './since.js';

export interface ImageFile extends Fetched {
  bytes: ArrayBuffer;
}

const KEEP_NOTHING = { memory: false, original: false, rendition: false };

export function blob(call: LoadCall): Promise<Blob> {
  return forCurrentUser(call, async (own) => blobOf(await readFile(own, { isExact: true })));
}

export function blobOf({ bytes, type, renditionType = type }: ImageFile): Blob {
  return new Blob([bytes], { type: renditionType });
}

/** If another user signs in meanwhile, the result is dropped and the image is asked for as that user's. */
export async function forCurrentUser<T>(
  call: LoadCall,
  task: (call: LoadCall) => Promise<T>,
  drop?: (result: T) => void,
): Promise<T> {
  const { request, calledAt } = call;
  const { connection } = call.client.page;
  for (;;) {
    // Its headers may hold the last user's token.
    const isLate = request.headers.length > 0 && hasSignedInSince(connection, calledAt);
    const asked = connection.localSnapshot();
    const result = await task(
      isLate ? { ...call, request: { ...request, store: KEEP_NOTHING } } : call,
    );
    if (!isHttp(request.url) || !hasSignedInSince(connection, asked)) return result;
    drop?.(result);
  }
}

/** The file at the request's size, if it can be shrunk. See `GetArgs.isExact`. */
export async function readFile(call: LoadCall, { isExact = false } = {}): Promise<ImageFile> {
  const { client, request, signal } = call;
  const { page, config } = client;
  const { url, box, store } = request;
  const local = (): ReturnType<typeof localPart.load> => abortable(localPart.load(), signal);
  let file: Fetched;
  if (isHttp(url)) {
    const size = store.rendition && { box, isExact };
    file = await fileLoaderOf(page).get({ ...fetchRequestFor(request, config), ...size }, call);
  } else {
    const asked = page.connection.localSnapshot();
    file = fetched(page.connection, url, await (await local()).readSource(call), asked);
  }
  if (!hasBytes(file)) throw notCached(url);
  // Only the worker takes digests, so a file with no version has not been through it.
  const isResized = !box || (store.rendition && !!file.version);
  return isResized
    ? file
    : { ...file, ...(await (await local()).shrinkInPage(file, call, isExact)) };
}

export function readOriginal(call: LoadCall): Promise<ImageFile> {
  return forCurrentUser({ ...call, request: { ...call.request, box: undefined } }, readFile);
}

/** A small stored form of the image, if the store may answer for it without asking. */
export async function readPreview({ client, request }: LoadCall): Promise<ImageFile | undefined> {
  const { url, headers, credentials } = request;
  const { connection } = client.page;
  if (!isHttp(url)) return undefined;
  const asked = await connection.snapshot();
  const args = { url, headers, credentials, partition: asked.partition };
  const found = await connection.transport.call('preview', args);
  const file = found && fetched(connection, url, found, asked);
  return file && hasBytes(file) ? file : undefined;
}

export function checkPixels(pixels: number | undefined, { client, request }: LoadCall): void {
  const { maxPixels } = client.config;
  if (!pixels || pixels <= maxPixels) return;
  const message = `${pixels} pixels are over maxPixels (${maxPixels}). Use a smaller image.`;
  throw new ImageCacheError('too-large', message, { url: request.url });
}

export function decodeError(cause: unknown, type: string, url: string): ImageCacheError {
  if (cause instanceof ImageCacheError) return cause;
  const message = `This browser cannot decode this ${type}. Serve another format.`;
  return new ImageCacheError('decode', message, { url, cause });
}

function hasBytes(file: Fetched): file is ImageFile {
  return !!file.bytes;
}
