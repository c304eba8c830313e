import { createImageClient } from 'offline-image-cache';
import { say } from '../page.js';

export const client = createImageClient({
  serviceWorker: '/sw.js',
  debug: new URLSearchParams(location.search).has('debug'),
});

export async function evict(url: string): Promise<void> {
  say((await client.evict(url)) ? 'Evicted. It has to be downloaded again.' : 'It was not stored.');
}
