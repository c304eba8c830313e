import { ImageCacheError } from '../../common/errors.js';
import { fetchRequestFor, fileLoaderOf } from '../bytes/file-loader.js';
import type { ClientContext } from '../context.js';
import type { LoadRequest } from '../load-request.js';
import type { DecodedImage } from './image.js';
import type { MemoryEntry } from './memory.js';

/** Memory hits keep an image young on disk too, at no more than one message in this time. */
const REPORT_USE_EVERY_MS = 60_000;
/** The server has removed the image, or no longer lets this user see it. */
const REFUSALS = [401, 403, 404, 410];

const beingChecked = new WeakSet<DecodedImage>();

/** Revalidates behind a stale memory hit, and now and then tells the worker of a fresh one. */
export async function revalidate(
  { page, config, closed }: ClientContext,
  request: LoadRequest,
  entry: MemoryEntry<DecodedImage>,
): Promise<void> {
  const image = entry.value;
  const { key, version, freshUntil } = image.file;
  // Local sources and direct downloads have no version to compare.
  if (!version || beingChecked.has(image)) return;
  const now = Date.now();
  const isStale = now >= freshUntil && request.cache !== 'only-if-cached';
  if (!isStale && now < image.checkedAt + REPORT_USE_EVERY_MS) return;

  // The worker announces what it replaces, but its own copy may have been evicted long ago.
  const announce = (reason: 'update' | 'gone'): void => {
    if (!entry.outdated)
      page.connection.announce({ reason, url: request.url, keys: [key], oldVersion: version });
  };
  const cache = isStale ? 'default' : 'only-if-cached';
  const check = fetchRequestFor({ ...request, cache, priority: 'low' }, config);
  beingChecked.add(image);
  try {
    const current = await fileLoaderOf(page).get({ ...check, want: 'fresh' }, { signal: closed });
    if (current.version === version) image.file.freshUntil = current.freshUntil;
    else if (current.version) announce('update');
  } catch (error) {
    if (isRefusal(error)) announce('gone');
  } finally {
    image.checkedAt = Date.now();
    beingChecked.delete(image);
  }
}

/** An answer that is no image is most often a login page. */
function isRefusal(error: unknown): boolean {
  if (!(error instanceof ImageCacheError)) return false;
  if (error.code === 'not-an-image') return true;
  return error.status !== undefined && REFUSALS.includes(error.status);
}
