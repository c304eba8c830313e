import { expect, test } from 'vitest';

test('the client and the element can be imported and called with no browser', async () => {
  const { createImageClient } = await import('offline-image-cache');
  const { defineCachedImage } = await import('offline-image-cache/element');
  const client = createImageClient({ serviceWorker: '/sw.js' });
  defineCachedImage(client);
  expect(await client.ready).toBe('direct');
  expect(client.imageUrl('/a.jpg', { width: 100 })).toBe('/a.jpg');
});
