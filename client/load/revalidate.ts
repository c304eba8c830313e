import type { Change } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import type { Fetcher } from '../control/fetcher.js';
import { backgroundJob } from '../control/jobs.js';
import type { FetchRequest } from '../link/request.js';
import type { DecodedImage } from './image.js';

/** Memory hits keep an image young on disk too, at no more than one message in this time. */
const REPORT_USE_EVERY_MS = 60_000;
/** The server has removed the image, or no longer lets this user see it. */
const REFUSALS = [401, 403, 404, 410];

/**
 * Revalidates behind a stale memory hit, and now and then tells the worker of a fresh one. Gives
 * the change that has made these pixels out of date, if there is one.
 */
export async function revalidate(
  fetcher: Fetcher,
  request: FetchRequest,
  image: DecodedImage,
  signal: AbortSignal,
): Promise<Change | undefined> {
  const { key, version } = image;
  // Local sources and direct downloads have no version to compare.
  if (!key || !version || image.isBeingChecked) return undefined;
  const now = Date.now();
  const isStale = now >= image.freshUntil && request.cache !== 'only-if-cached';
  if (!isStale && now < image.checkedAt + REPORT_USE_EVERY_MS) return undefined;

  const outdated = { url: request.url, keys: [key], oldVersion: version };
  const cache = isStale ? 'default' : 'only-if-cached';
  image.isBeingChecked = true;
  try {
    const current = await fetcher.get({ ...request, want: 'fresh', cache }, backgroundJob(signal));
    if (current.version === version) image.freshUntil = current.freshUntil;
    else if (current.version) return { reason: 'update', ...outdated };
    return undefined;
  } catch (error) {
    return isRefusal(error) ? { reason: 'gone', ...outdated } : undefined;
  } finally {
    image.checkedAt = Date.now();
    image.isBeingChecked = false;
  }
}

/** An answer that is no image is most often a login page. */
function isRefusal(error: unknown): boolean {
  if (!(error instanceof ImageCacheError)) return false;
  if (error.code === 'not-an-image') return true;
  return error.status !== undefined && REFUSALS.includes(error.status);
}
