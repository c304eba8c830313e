import type { Album } from 'offline-image-cache/sync';

const KB = 2 ** 10;
const MB = 2 ** 20;

/** With a no-break space, so that the unit stays on its number's line. */
export function formatBytes(bytes: number): string {
  return bytes < MB ? `${Math.ceil(bytes / KB)}\u00a0kB` : `${(bytes / MB).toFixed(1)}\u00a0MB`;
}

/** Such as "1 tile" and "2,000 tiles". */
export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatAlbum({ state, stored, total, bytes, failed }: Album, noun: string): string {
  const all = formatCount(total, noun);
  const some = `${stored.toLocaleString('en')} of ${all} stored`;
  if (state === 'complete') return `Kept offline ✓ ${all}, ${formatBytes(bytes)}`;
  if (state === 'downloading') return `${some} so far…`;
  if (state === 'waiting') return `${some}. Waiting for the server.`;
  const isFull = failed.some(({ code }) => code === 'quota');
  return `${some}. ${isFull ? 'There is no room to keep them all.' : 'The rest cannot be had.'}`;
}
