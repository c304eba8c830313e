import { defineCachedImage } from 'offline-image-cache/element';
import type { Album } from '../../albums.js';
import { client } from '../client.js';
import { fetchJson } from '../page.js';
import { setUpAdding } from './adding.js';
import { showAlbums } from './albums.js';
import { setUpMeters } from './meters.js';
import { setUpUploads } from './uploads.js';

defineCachedImage(client);
setUpMeters();
setUpAdding();
setUpUploads();
showAlbums(await fetchJson<Album[]>('/albums.json'));
