import type { CachedImageElement } from 'offline-image-cache/element';
import type { Album, Photo } from '../../albums.js';
import { action, copyOf, find, say } from '../page.js';
import { client, evict } from './client.js';
import { view } from './viewer.js';

export function tileFor(photo: Photo, index: number, photos: Photo[]): HTMLElement {
  const tile = copyOf('#tile');
  const image = find<CachedImageElement>('cached-image', tile);
  const badge = find('.badge', tile);
  image.setAttribute('src', photo.url);
  image.setAttribute('alt', photo.title);
  image.addEventListener('load', () => {
    badge.textContent = badge.dataset.from = image.from ?? '';
  });
  find('.open', tile).onclick = () => view(photos, index);
  find('.evict', tile).onclick = action(() => evict(photo.url));
  find('.evict', tile).ariaLabel = `Evict ${photo.title}`;
  return tile;
}

/** One button pins the album, stops that, and unpins it. */
function setUpPinning({ title, photos }: Album, button: HTMLElement): void {
  let saving: AbortController | undefined;
  const isKept = async (): Promise<boolean> =>
    (await client.pins()).some(({ name, entries }) => name === title && entries >= photos.length);
  const label = async (): Promise<void> => {
    if (!saving) button.textContent = (await isKept()) ? 'Kept offline ✓' : 'Keep offline';
  };
  const save = async (signal: AbortSignal): Promise<void> => {
    const { failed } = await client.prefetch(
      photos.map(({ url }) => url),
      {
        pin: title,
        signal,
        onProgress({ done, total }) {
          button.textContent = `Stop at ${done} of ${total}`;
        },
      },
    );
    say(
      failed[0] ? `${failed.length} failed. ${failed[0].error.message}` : `${title} works offline.`,
    );
  };

  button.onclick = action(async () => {
    if (saving) return saving.abort(new Error('Stopped.'));
    saving = new AbortController();
    try {
      await ((await isKept()) ? client.unpin(title) : save(saving.signal));
    } finally {
      saving = undefined;
      await label();
    }
  });
  client.addEventListener('evict', action(label));
  void label();
}

export function showAlbums(albums: Album[]): void {
  for (const [i, album] of albums.entries()) {
    const section = Object.assign(copyOf('#album'), { id: `album-${i}` });
    find('h2', section).textContent = album.title;
    find('span', section).textContent = `${album.photos.length} photos`;
    setUpPinning(album, find('button', section));
    for (const tile of album.photos.map(tileFor)) find('ul', section).append(tile);
    find('main').append(section);
    find('#albums').append(
      Object.assign(document.createElement('a'), {
        href: `#${section.id}`,
        textContent: album.title,
      }),
    );
  }
}
