import type { ImageClient } from 'offline-image-cache';
import type { Outbox } from 'offline-image-cache/sync';
import { say } from './page.js';

/** Evicts one image, and says so if it is going to come back by itself. */
export async function evictOne(images: ImageClient, outbox: Outbox, url: string): Promise<void> {
  const { href } = new URL(url, location.href);
  const [{ pinned }, waiting] = await Promise.all([images.status(url), outbox.list()]);
  // As a list, so that another user's copy stays.
  const wasStored = await images.evict([url]);

  if (waiting.some((photo) => photo.url === href)) {
    say('This photo still waits to be uploaded. Only Discard removes it.');
  } else if (pinned) say('Evicted. Its album is kept offline, and will download it again.');
  else say(wasStored ? 'Evicted.' : 'It was not stored.');
}
