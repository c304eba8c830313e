import { images } from 'virtual:offline-image-cache';
import { createAlbums, createOutbox } from 'offline-image-cache/sync';
import { useEffect, useState } from 'react';
import { api } from './auth';

const send = (url, body, { signal }) => api(url, { method: 'PUT', body, signal });
export const outbox = createOutbox(images, { send });
export const albums = createAlbums(images);
images.refreshImages();

export function useWatch(watch, initial) {
  const [value, setValue] = useState(initial);
  useEffect(() => watch(setValue), [watch]);
  return value;
}
