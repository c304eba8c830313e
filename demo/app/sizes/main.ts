// A document reuses the pictures that it has shown, so each page load shows and times one kind.

import type { Photo } from '../../albums.js';
import { client } from '../client.js';
import { action, fetchJson, find } from '../page.js';
import { isSignedIn, onUserChange } from '../session.js';
import { countFailed, KINDS } from './grid.js';
import { measure } from './measure.js';
import { showTimings } from './timings.js';

const asked = new URLSearchParams(location.search).get('show');
const kind = KINDS.find((each) => each === asked) ?? 'sized';
find(`#kinds [href="?show=${kind}"]`).setAttribute('aria-current', 'true');
const stopRefreshing = client.refreshImages(find('main'));

const photos = await fetchJson<Photo[]>('/largest.json');
find('#again').onclick = () => location.reload();
find('#evict').onclick = action(async () => {
  // They would be downloaded again before the next page could time that.
  stopRefreshing();
  await client.evict(photos.map(({ url }) => url));
  location.reload();
});
addEventListener('online', () => {
  if (isSignedIn() && countFailed() > 0) location.reload();
});
if (!isSignedIn()) await new Promise<void>(onUserChange);
showTimings(photos);
onUserChange(() => {
  find('#result').textContent = 'Not timed: the user has changed.';
  showTimings(photos);
});
find('#result').textContent = await measure(photos, kind);
