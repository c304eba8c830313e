import type { StoredImage } from 'offline-image-cache';
import { client, outbox } from '../client.js';
import { evictOne } from '../evict.js';
import { formatBytes, formatCount } from '../format.js';
import { action, copyOf, find } from '../page.js';
import { type Listing, PAGE_SIZE } from './listing.js';

const OUTBOX_PIN = 'offline-image-cache:outbox';

const dates = new Intl.DateTimeFormat(undefined, {
  month: 'short',
  day: 'numeric',
  hour: 'numeric',
  minute: '2-digit',
});

function rowFor({ url, bytes, type, pins, usedAt }: StoredImage): HTMLElement {
  const row = copyOf('#row');
  const name = url.startsWith(`${location.origin}/`) ? url.slice(location.origin.length) : url;
  find('.url', row).textContent = name;
  find('.size', row).textContent = formatBytes(bytes);
  find('.type', row).textContent = type || 'unknown';
  find('.pins', row).textContent = pins
    .map((pin) => (pin === OUTBOX_PIN ? 'Waiting to upload' : pin))
    .join(', ');
  find('.used', row).textContent = dates.format(usedAt);
  find('button', row).ariaLabel = `Evict ${name}`;
  find('button', row).onclick = action(async () => {
    // The button is about to go, and the keyboard's place with it.
    find('main h2').focus({ preventScroll: true });
    await evictOne(client, outbox, url);
  });
  return row;
}

export function showListing({ prefix, offset, images, count, bytes }: Listing): void {
  const nothing = prefix ? 'Nothing with this prefix.' : 'Nothing yet.';
  find('#summary').textContent =
    count > 0 ? `${formatCount(count, 'image')}, ${formatBytes(bytes)}` : nothing;
  find('table').hidden = count === 0;
  find('tbody').replaceChildren(...images.map(rowFor));

  find('#pager').hidden = count <= PAGE_SIZE;
  find('#range').textContent = `${offset + 1} to ${offset + images.length}`;
  find<HTMLButtonElement>('#previous').disabled = offset === 0;
  find<HTMLButtonElement>('#next').disabled = offset + PAGE_SIZE >= count;
}

export function showProblem(message: string): void {
  find('#summary').textContent = message;
  find('table').hidden = true;
  find('#pager').hidden = true;
}
