import { images } from 'virtual:offline-image-cache';
import { createAlbums, createOutbox } from 'offline-image-cache/sync';
import { useEffect, useState } from 'react';
import { api } from './auth';

async function send(_url, file, { meta, upload }) {
  const body = new FormData();
  body.set('photo', file);
  body.set('caption', meta.caption);
  const response = await api('/api/photos', { method: 'POST', body }, upload);
  return response.ok ? { url: (await response.json()).url } : response;
}

export const outbox = createOutbox(images, { send });
export const albums = createAlbums(images);
images.refreshImages();

export function useWatch(watch, initial) {
  const [value, setValue] = useState(initial);
  useEffect(() => watch(setValue), [watch]);
  return value;
}
