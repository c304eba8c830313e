// Who is signed in, as the image cache knows it. In a worker with no image cache, nobody is.
import type { Partition } from '../../common/changes/change.js';
import { shared } from '../../common/shared-session.js';

/** How often the user has changed in this worker's life. */
export const signIns = { count: 0 };

/** Ask once a response has come, since a navigation may sign somebody in. */
export async function isNobodySignedIn(pageId: string, event: ExtendableEvent): Promise<boolean> {
  const page = { pageId, waitUntil: (work: Promise<unknown>) => event.waitUntil(work) };
  const user = await shared.offlineImageCacheSession?.signedIn(page);
  return !user || (user.partition === null && user.isSure);
}

/** `undefined` if storage cannot say. */
export async function lastUser(): Promise<Partition | undefined> {
  const session = shared.offlineImageCacheSession;
  return session ? session.lastKnown() : null;
}
