import type { Job } from '../../common/async/shared-work.js';
import { originalUrl } from '../../common/changes/change.js';
import type { DownloadProgress, GetArgs, GetResult } from '../../common/messages/protocol.js';
import { download } from './download.js';
import { workerContainer } from './registration.js';

/**
 * Gets an image that the app keeps by itself, as in its precache. An older worker does not look
 * there, so the page asks as an `<img>` would, and gets only what an `<img>` gets.
 */
export async function fromAppCache(
  args: GetArgs,
  job: Pick<Job<DownloadProgress>, 'signal' | 'onProgress'>,
): Promise<GetResult | undefined> {
  const url = originalUrl(args.url);
  const isControlled = Boolean(workerContainer()?.controller);
  // The app's routes know nothing of our headers, so their answer could be another user's.
  if (!isControlled || args.headers.length > 0 || !url.startsWith(`${location.origin}/`)) {
    return undefined;
  }
  try {
    // Looking first spares the network a second try for every image that the app does not have.
    // Workbox keeps a precached file under its URL with a revision added to the query.
    const isKept = await caches.match(url, { ignoreSearch: true, ignoreVary: true });
    if (!isKept) return undefined;
    // The HTTP cache is left out, as it may hold an evicted copy or the last user's.
    return { ...(await download(args, 'no-store', job)), from: 'disk' };
  } catch {
    job.signal.throwIfAborted();
    return undefined;
  }
}
