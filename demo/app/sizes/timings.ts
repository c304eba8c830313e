// The last time of each case. Every measurement needs a page load, so they are kept in the browser.
import type { Photo } from '../../albums.js';
import { find } from '../page.js';
import type { Kind } from './grid.js';

/** What the worker had to do. Only times for the same work can be compared. */
export type Work = 'download' | 'resize' | 'stored';

export function formatTime(ms: number): string {
  return `${Math.round(ms).toLocaleString('en')}\u00a0ms`;
}

/** A time holds for one user's photos, and the demo may be started on another folder. */
function keyFor(photos: Photo[], cell: Element): string {
  return `time ${document.body.dataset.user} ${cell.id} ${photos.map(({ url }) => url).join(' ')}`;
}

export function showTimings(photos: Photo[]): void {
  for (const cell of document.querySelectorAll('#timings td[id]')) {
    cell.textContent = localStorage.getItem(keyFor(photos, cell)) ?? '–';
    cell.className = '';
  }
}

export function recordTiming(photos: Photo[], kind: Kind, row: Work | 'first', ms: number): void {
  const cell = find(`#${kind}-${row}`);
  cell.textContent = Math.round(ms).toLocaleString('en');
  cell.className = 'latest';
  localStorage.setItem(keyFor(photos, cell), cell.textContent);
}
