import { control } from '../control.js';
import { formatCount } from '../format.js';
import { setUpNetwork } from '../network.js';
import { action, fetchJson, find, say } from '../page.js';
import { setUpExplaining } from './explain.js';
import { PAGE_SIZE, readListing } from './listing.js';
import { showListing, showProblem } from './table.js';

const input = find<HTMLInputElement>('#prefix');
const evictAll = find<HTMLButtonElement>('#evict-all');
let shown = { prefix: '', offset: 0, count: 0 };
let reading: AbortController | undefined;

async function list(offset: number): Promise<void> {
  reading?.abort();
  reading = new AbortController();
  const { signal } = reading;
  // It may only remove what the table shows.
  evictAll.disabled = true;
  try {
    const listing = await readListing(input.value.trim(), offset, signal);
    showListing(listing);
    shown = listing;
    evictAll.disabled = !listing.prefix || listing.count === 0;
  } catch (error) {
    if (!signal.aborted) showProblem((error as Error).message);
  }
}

async function turnPage(by: number): Promise<void> {
  await list(shown.offset + by * PAGE_SIZE);
  find('main').scrollIntoView();
}

input.oninput = () => list(0);
for (const shortcut of document.querySelectorAll<HTMLButtonElement>('#filter button')) {
  shortcut.onclick = () => {
    input.value = shortcut.value;
    void list(0);
  };
}
evictAll.onclick = action(async () => {
  const { prefix, count } = shown;
  await control.evict({ prefix });
  say(`Evicted ${formatCount(count, 'image')}.`);
});
find('#previous').onclick = () => turnPage(-1);
find('#next').onclick = () => turnPage(1);
find('#refresh').onclick = () => list(shown.offset);
control.addEventListener('evict', () => list(shown.offset));

setUpExplaining();
void setUpNetwork();
find<HTMLButtonElement>('#tiles').value = `${await fetchJson<string>('/tile-origin.json')}/tiles/`;
await list(0);
