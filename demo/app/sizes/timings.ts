// The last time of each case. Every measurement needs a page load, so they are kept in the browser.
import type { Photo } from '../../albums.js';
import { find } from '../page.js';
import type { Kind } from './grid.js';

/** What the worker had to do. Only times for the same work can be compared. */
export type Work = 'download' | 'resize' | 'stored';

export function formatTime(ms: number): string {
  return `${Math.round(ms).toLocaleString('en')} ms`;
}

/** The demo may be started on another folder, for which the old times do not hold. */
function keyFor(photos: Photo[], cell: Element): string {
  return `time ${cell.id} ${photos.map(({ url }) => url).join(' ')}`;
}

export function showTimings(photos: Photo[]): void {
  for (const cell of document.querySelectorAll('#timings td[id]')) {
    cell.textContent = localStorage.getItem(keyFor(photos, cell)) ?? '–';
  }
}

export function recordTiming(photos: Photo[], kind: Kind, work: Work, ms: number): void {
  const cell = find(`#${kind}-${work}`);
  cell.textContent = formatTime(ms);
  cell.className = 'latest';
  localStorage.setItem(keyFor(photos, cell), cell.textContent);
}
