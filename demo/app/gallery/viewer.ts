import type { CachedImageElement } from 'offline-image-cache/element';
import type { Photo } from '../../albums.js';
import { action, find, say, tellServer } from '../page.js';
import { client, evict } from './client.js';

const dialog = find<HTMLDialogElement>('dialog');
const image = find<CachedImageElement>('cached-image', dialog);
const button = (name: string): HTMLElement => find(`[name=${name}]`, dialog);

export function view(photos: Photo[], index: number): void {
  const { url, title } = photos[index] as Photo;
  const step = (by: number): void => view(photos, (index + by + photos.length) % photos.length);
  dialog.showModal();
  Object.assign(image, { src: url, alt: title });
  find('h2', dialog).textContent = title;

  button('previous').onclick = () => step(-1);
  button('next').onclick = () => step(1);
  button('evict').onclick = action(() => evict(url));
  button('change').onclick = action(async () => {
    await tellServer(url);
    // Left alone, the cache would notice once the picture is stale. Every copy then updates itself.
    await client.blob(url, { cache: 'reload' });
  });
  dialog.onkeydown = ({ key }) => {
    if (key === 'ArrowLeft' || key === 'ArrowRight') step(key === 'ArrowLeft' ? -1 : 1);
  };
}

image.addEventListener('load', () =>
  say(`${image.naturalWidth} × ${image.naturalHeight}, from ${image.from}`),
);
dialog.addEventListener('close', () => image.removeAttribute('src'));
