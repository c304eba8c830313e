import { defineCachedImage } from 'offline-image-cache/element';
import type { Album } from '../../albums.js';
import { setUpNetwork } from '../network.js';
import { fetchJson } from '../page.js';
import { showAlbums } from './albums.js';
import { client } from './client.js';
import { setUpMeters } from './meters.js';
import { setUpUser } from './sign-in.js';
import { setUpUploads } from './uploads.js';

setUpUser();
defineCachedImage(client);
setUpMeters();
void setUpNetwork(() => {
  for (const image of document.querySelectorAll('cached-image')) image.retry();
});
showAlbums(await fetchJson<Album[]>('/albums.json'));
await setUpUploads();
