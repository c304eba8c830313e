import { imageSrcset } from 'offline-image-cache/url';
import type { Photo } from '../../albums.js';
import { find } from '../page.js';
import { showBadge } from './badges.js';

export const KINDS = ['sized', 'originals', 'size-of', 'uncached'] as const;
export type Kind = (typeof KINDS)[number];

const WIDTHS = [240, 480, 960];
/** Four columns, beside the side panel where there is one. */
const SIZES = '(min-width: 860px) calc(25vw - 90px), 25vw';

function imageFor({ url, title }: Photo, kind: Kind): HTMLImageElement {
  const image = new Image();
  image.alt = title;
  // No frame is then painted without a picture that has loaded.
  image.decoding = 'sync';
  if (kind === 'sized') {
    image.sizes = SIZES;
    image.srcset = imageSrcset(url, WIDTHS);
  } else if (kind === 'uncached') {
    // The browser's own cache must not have it either.
    image.src = `${url}?uncached=${Date.now()}`;
  } else {
    image.src = kind === 'size-of' ? `${url}?tile` : url;
  }
  return image;
}

function settled(image: HTMLImageElement): Promise<number> {
  return new Promise((resolve) => {
    image.onload = image.onerror = () => resolve(performance.now());
  });
}

/**
 * A browser works up to two frames ahead of the screen, so the third begins once the first is drawn.
 * `decode()` would be unfair to originals, which Chromium may decode once more to paint them.
 */
async function painted(): Promise<void> {
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
}

export function countFailed(): number {
  return [...document.images].filter(({ complete, naturalWidth }) => complete && !naturalWidth)
    .length;
}

/** Shows the photos, waits until they are decoded and painted, and gives when the first had loaded. */
export async function showGrid(photos: Photo[], kind: Kind): Promise<number> {
  const images = photos.map((photo) => imageFor(photo, kind));
  for (const image of images) {
    const tile = Object.assign(document.createElement('li'), { className: 'tile' });
    find('main ul').appendChild(tile).append(image);
  }
  find('#markup').textContent = images[0]?.outerHTML ?? '';
  // What is out of view would be neither decoded nor painted.
  find('main ul').scrollIntoView({ block: 'nearest' });
  const times = await Promise.all(images.map(settled));
  await painted();
  for (const image of images) {
    showBadge(image);
    // It is loaded again when the user changes, and when it is evicted.
    image.onload = image.onerror = () => showBadge(image);
  }
  return Math.min(...times);
}
