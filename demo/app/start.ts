import type { ImageClient } from 'offline-image-cache';
import { type Albums, createAlbums, createOutbox, type Outbox } from 'offline-image-cache/sync';
import { USER_HEADER } from '../users.js';
import { formatCount } from './format.js';
import { setUpNetwork } from './network.js';
import { find } from './page.js';
import { setUpSession } from './session.js';

/** Every page starts with this, so albums download and photos upload on whichever is open. */
export async function start(images: ImageClient): Promise<{ albums: Albums; outbox: Outbox }> {
  setUpNetwork();
  await setUpSession(images);

  const outbox = createOutbox(images, {
    send: (url, body, { upload, partition }) =>
      upload(url, { method: 'PUT', body, headers: { [USER_HEADER]: `${partition}` } }),
  });
  outbox.watch(({ length }) => {
    find('#unsent').textContent = length > 0 ? `${formatCount(length, 'photo')} unsent` : '';
  });

  return { albums: createAlbums(images), outbox };
}
