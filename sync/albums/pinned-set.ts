import type { Session, SyncControl } from '../lasting/session.js';

/** Takes some images out of a set. An older worker can only let the whole set go. */
export async function unpinSome(
  images: SyncControl,
  name: string,
  urls: string[],
  signal: AbortSignal,
): Promise<void> {
  if (urls.length === 0) return;
  signal.throwIfAborted();
  await images.unpin(name, urls).catch((error) => {
    signal.throwIfAborted();
    if (error.code !== 'invalid') throw error;
    return images.unpin(name);
  });
}

/** Deletes the images that only this set pins, and then the set. */
export async function deleteSet(
  images: SyncControl,
  name: string,
  { signal }: Session,
): Promise<void> {
  const urls: string[] = [];
  let isShared = false;
  signal.throwIfAborted();
  for await (const { url, pins } of images.entries({ pin: name })) {
    if (pins.length === 1) urls.push(url);
    else isShared = true;
  }
  signal.throwIfAborted();
  await images.evict(urls);
  signal.throwIfAborted();
  // A full disk refuses this even when nothing is left of the set.
  await images.unpin(name).catch((error) => {
    if (isShared) throw error;
  });
}
