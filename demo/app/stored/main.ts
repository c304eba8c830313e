import { client } from '../client.js';
import { formatCount } from '../format.js';
import { action, fetchJson, find, oneAtATime, say } from '../page.js';
import { onUserChange } from '../session.js';
import { setUpExplaining } from './explain.js';
import { PAGE_SIZE, readListing } from './listing.js';
import { showListing, showProblem } from './table.js';

const input = find<HTMLInputElement>('#prefix');
const evictAll = find<HTMLButtonElement>('#evict-all');
let shown = { prefix: '', offset: 0, count: 0, hasPinned: false };
let offset = 0;

const list = oneAtATime(async () => {
  const { partitionSignal } = client;
  const prefix = input.value.trim();
  try {
    const listing = await readListing(prefix, offset);
    if (partitionSignal.aborted || prefix !== input.value.trim()) return;
    showListing(listing);
    shown = listing;
    evictAll.disabled = !prefix || listing.count === 0;
  } catch (error) {
    showProblem((error as Error).message);
  }
});

function listAnew(): void {
  // It may only remove what the table shows.
  evictAll.disabled = true;
  offset = 0;
  void list();
}

async function turnPage(by: number): Promise<void> {
  offset = shown.offset + by * PAGE_SIZE;
  await list();
  find('main').scrollIntoView();
}

input.oninput = listAnew;
for (const shortcut of document.querySelectorAll<HTMLButtonElement>('#filter button[value]')) {
  shortcut.onclick = () => {
    input.value = shortcut.value;
    listAnew();
  };
}
evictAll.onclick = action(async () => {
  const { prefix, count, hasPinned } = shown;
  await client.evict({ prefix });
  const note = hasPinned ? ' Kept albums and unsent photos get theirs back.' : '';
  say(`Evicted ${formatCount(count, 'image')}.${note}`);
});
find('#previous').onclick = () => turnPage(-1);
find('#next').onclick = () => turnPage(1);
client.addEventListener('change', list);
onUserChange(listAnew);

setUpExplaining();
listAnew();
find<HTMLButtonElement>('#tiles').value = `${await fetchJson<string>('/tile-origin.json')}/tiles/`;
