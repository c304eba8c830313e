import { createImageClient } from 'offline-image-cache';
import { start } from './start.js';

export const client = createImageClient({
  serviceWorker: '/sw.js',
  debug: new URLSearchParams(location.search).has('debug'),
});
export const { albums, outbox } = await start(client);
