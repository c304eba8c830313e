// A document reuses the pictures that it has shown, so each page load shows and times one kind.

import type { Photo } from '../../albums.js';
import { control } from '../control.js';
import { setUpNetwork } from '../network.js';
import { action, fetchJson, find } from '../page.js';
import { KINDS } from './grid.js';
import { measure } from './measure.js';
import { showTimings } from './timings.js';

const asked = new URLSearchParams(location.search).get('show');
const kind = KINDS.find((each) => each === asked) ?? 'sized';
find(`#kinds [href="?show=${kind}"]`).setAttribute('aria-current', 'true');
void setUpNetwork();

const photos = await fetchJson<Photo[]>('/largest.json');
find('#again').onclick = () => location.reload();
find('#evict').onclick = action(async () => {
  await control.evict(photos.map(({ url }) => url));
  location.reload();
});
showTimings(photos);
find('#result').textContent = await measure(photos, kind);
