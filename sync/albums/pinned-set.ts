import type { SyncClient, UserSession } from '../queue/session.js';

/** Deletes a set, and the images that no other set pins. */
export async function deleteSet(
  images: SyncClient,
  name: string,
  { signal }: UserSession,
): Promise<void> {
  let urls: string[] = [];
  let isShared = false;
  signal.throwIfAborted();
  for await (const { url, pins } of images.entries({ pin: name })) {
    if (pins.length === 1) urls.push(url);
    else isShared = true;
  }
  const hasOtherSets = (await images.pins()).some((set) => set.name !== name);
  signal.throwIfAborted();
  // `evict` also takes the sizes that a server has made of an image, which another set may pin.
  if (hasOtherSets && (await images.unpin(name).catch(() => false))) {
    const statuses = await Promise.all(urls.map((url) => images.status(url)));
    urls = urls.filter((_, i) => !statuses[i]?.pinned);
  }
  signal.throwIfAborted();
  await images.evict(urls);
  signal.throwIfAborted();
  // A full disk refuses this even when nothing is left of the set.
  await images.unpin(name).catch((error) => {
    if (isShared) throw error;
  });
}
