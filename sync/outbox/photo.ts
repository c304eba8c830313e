import { ImageCacheError, notAnImage } from '../../common/errors.js';
import { tooManyBytes } from '../../common/http/fetch.js';
import type { Item, ItemStore } from '../queue/item-store.js';
import type { UploadError } from './types.js';

/** Its name is its URL. Its content is an `ArrayBuffer`, since a stored `Blob`'s file can be lost. */
export interface Photo extends Item {
  bytes: number;
  type: string;
  fileName: string;
  addedAt: number;
  meta?: unknown;
  /** Whether it has been `put`. Until then, what the cache has under its URL is another picture. */
  wasShown?: boolean;
  error?: UploadError;
  /** How many of its tries ran out of time. */
  timeouts?: number;
}

export function isRefused({ retryAt }: Photo): boolean {
  return retryAt === Infinity;
}

/** Bytes are copied at once, as the app may go on to change them. */
export function asFile(url: string, image: Blob | BufferSource, maxBytes = Infinity): File {
  // Not `instanceof`, since it may come from another frame.
  const kind = {}.toString.call(image);
  if (!ArrayBuffer.isView(image) && !/ (Blob|File|ArrayBuffer)]$/.test(kind)) {
    throw new ImageCacheError('invalid', 'The image must be a Blob or bytes.', { url });
  }
  const { name = new URL(url).pathname.split('/').at(-1), type } = image as Partial<File>;
  const file = new File([image], name || 'image', { type });
  if (file.size === 0) throw notAnImage(url);
  if (file.size > maxBytes) throw tooManyBytes(url, maxBytes);
  return file;
}

export function cloneOf(meta: unknown, url: string): unknown {
  try {
    return structuredClone(meta);
  } catch (cause) {
    const message = 'options.meta cannot be cloned. Pass plain data, with no function or proxy.';
    throw new ImageCacheError('invalid', message, { url, cause });
  }
}

/** Judges a file as `put` does, which cannot be left to it: there may be no worker. */
export async function readImage(
  url: string,
  file: File,
): Promise<{ bytes: ArrayBuffer; type: string }> {
  const bytes = await file.arrayBuffer().catch((cause) => {
    throw new ImageCacheError('invalid', `The file cannot be read: ${cause}`, { url, cause });
  });
  const head = new Response(null, { headers: { 'content-length': `${bytes.byteLength}` } });
  // A photo that was taken offline is worth more than this check.
  const parsers = await import('../../common/format/judge.js').catch(() => undefined);
  const format = parsers?.judge(url, new Uint8Array(bytes), head);
  if (format instanceof ImageCacheError) throw format;
  return { bytes, type: file.type || (format?.type ?? '') };
}

export async function fileOf(list: ItemStore<Photo, ArrayBuffer>, photo: Photo): Promise<File> {
  const bytes = await list.content(photo);
  if (!bytes) throw new ImageCacheError('not-cached', "The photo's bytes are missing.");
  return new File([bytes], photo.fileName, { type: photo.type, lastModified: photo.addedAt });
}
