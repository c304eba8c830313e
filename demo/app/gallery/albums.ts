import type { Album as KeptAlbum } from 'offline-image-cache/sync';
import type { Album } from '../../albums.js';
import { albums } from '../client.js';
import { formatAlbum, formatCount } from '../format.js';
import { action, copyOf, find } from '../page.js';
import { tileFor } from './tiles.js';

/** Its button is hidden until it is known whether the album is kept. */
function addSection({ title, photos }: Album, index: number): HTMLElement {
  const section = Object.assign(copyOf('#album'), { id: `album-${index}` });
  find('h2', section).textContent = title;
  const list = find('ul', section);
  for (const photo of photos) list.append(tileFor(photo, () => photos));
  find('#photos').append(section);
  find('#albums').append(
    Object.assign(document.createElement('a'), { href: `#${section.id}`, textContent: title }),
  );
  return section;
}

/** One button keeps the album, and removes it whether it is finished or not. */
function showState(section: HTMLElement, { title, photos }: Album, kept?: KeptAlbum): void {
  find('.heading span', section).textContent = kept
    ? formatAlbum(kept, 'photo')
    : formatCount(photos.length, 'photo');
  const button = find('.heading button', section);
  button.hidden = false;
  button.textContent = kept ? 'Remove' : 'Keep offline';
  button.classList.toggle('primary', !kept);
  const urls = (): string[] => photos.map(({ url }) => url);
  button.onclick = action(() => (kept ? albums.remove(title) : albums.keep(title, urls())));
}

export function showAlbums(all: Album[]): void {
  const sections = new Map(all.map((album, i) => [album, addSection(album, i)]));
  const show = (kept: KeptAlbum[]): void => {
    for (const [album, section] of sections) {
      showState(
        section,
        album,
        kept.find(({ name }) => name === album.title),
      );
    }
  };
  albums.watch(show);
  // On a phone the links are in the menu, which would cover the album.
  find('#albums').addEventListener('click', () => find('#panel').togglePopover(false));
}
