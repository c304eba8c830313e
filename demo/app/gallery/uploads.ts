import { action, fetchJson, find, say } from '../page.js';
import { tileFor } from './albums.js';
import { client } from './client.js';
import { addPhoto, sendWaiting, UPLOADS, waitingUrls } from './outbox.js';

/** No event says that a server is back. */
const RETRY_MS = 2000;

const list = find('#uploads ul');
let shown: string | undefined;
let isSending = false;

async function knownUrls(): Promise<string[]> {
  const urls = new Set(await fetchJson<string[]>('/uploads.json').catch(() => []));
  for await (const { url } of client.entries({ prefix: UPLOADS })) urls.add(new URL(url).pathname);
  return [...urls].sort();
}

async function showUploads(): Promise<void> {
  const urls = await knownUrls();
  if (shown !== urls.join()) {
    shown = urls.join();
    const photos = urls.map((url, i) => ({ url, title: `Your photo ${i + 1}` }));
    list.replaceChildren(...photos.map(tileFor));
  }
  const waiting = await waitingUrls();
  for (const [i, url] of urls.entries())
    list.children[i]?.classList.toggle('waiting', waiting.includes(url));
  find('#uploads span').textContent =
    waiting.length > 0 ? `${waiting.length} waiting for the server` : '';
}

async function send(): Promise<void> {
  if (isSending || !list.querySelector('.waiting')) return;
  isSending = true;
  try {
    for (const url of await sendWaiting()) {
      await client.evict([url]);
      say('The server has refused a photo.');
    }
    await showUploads();
  } finally {
    isSending = false;
  }
}

export async function setUpUploads(): Promise<void> {
  const input = find<HTMLInputElement>('#uploads input');
  find('#uploads .primary').onclick = () => input.click();
  input.onchange = action(async () => {
    const files = [...(input.files ?? [])];
    input.value = '';
    await Promise.all(files.map(addPhoto)).finally(showUploads);
    await send();
  });
  client.addEventListener('evict', action(showUploads));
  client.addEventListener('update', action(showUploads));
  setInterval(action(send), RETRY_MS);
  await showUploads();
}
