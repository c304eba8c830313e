import type { Photo } from '../../albums.js';
import { action, copyOf, find } from '../page.js';
import { evict, Frame } from './frame.js';
import { view } from './viewer.js';

/** A little more than the distance at which `<cached-image>` begins to load. */
const NEAR = '200px';

const onSight = new WeakMap<Element, (isInSight: boolean) => void>();
const observer = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) onSight.get(target)?.(isIntersecting);
  },
  { rootMargin: NEAR },
);

function fill(tile: HTMLElement, photo: Photo, album: () => Photo[]): Frame {
  tile.append(find<HTMLTemplateElement>('#tile').content.cloneNode(true));
  const frame = new Frame(tile);
  const badge = find('.badge', tile);
  frame.show(photo);
  frame.image.addEventListener('load', () => {
    badge.textContent = badge.dataset.from = frame.image.from ?? '';
  });
  find('.open', tile).onclick = () => frame.recover() || view(album(), photo);
  find('.evict', tile).ariaLabel = `Evict ${photo.title}`;
  find('.evict', tile).onclick = action(() => {
    // The button is about to go, and the keyboard's place with it.
    find('.open', tile).focus({ preventScroll: true });
    return evict(photo.url);
  });
  return frame;
}

/** A list item that stays empty until it first comes near the screen. */
export function tileFor(photo: Photo, album: () => Photo[]): HTMLElement {
  const item = copyOf('#item');
  const tile = find('.tile', item);
  let frame: Frame | undefined;
  onSight.set(tile, (isInSight) => {
    if (!isInSight) return frame?.unwatch();
    frame ??= fill(tile, photo, album);
    frame.watch();
  });
  observer.observe(tile);
  return item;
}
