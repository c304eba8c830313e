import type { PrefetchProgress } from 'offline-image-cache/control';
import { control } from '../control.js';
import { formatBytes, formatCount } from '../format.js';
import { action, find } from '../page.js';

const PIN = 'Map';

const button = find<HTMLButtonElement>('#start');
const unpinButton = find<HTMLButtonElement>('#unpin');
const bar = find<HTMLProgressElement>('progress');
const result = find('#result');

async function showPinned(): Promise<void> {
  const set = (await control.pins()).find(({ name }) => name === PIN);
  unpinButton.disabled = !set;
  find('#pinned').textContent = set
    ? `Pinned: ${formatCount(set.entries, 'tile')}, ${formatBytes(set.bytes)}.`
    : 'Nothing is pinned.';
}

/** Pins the tiles, and gives the outcome in words. */
async function download(urls: string[], signal: AbortSignal): Promise<string> {
  const all = formatCount(urls.length, 'tile');
  let stored = 0;
  const onProgress = ({ done, failed }: PrefetchProgress): void => {
    stored = done - failed;
    bar.value = stored / urls.length;
    button.textContent = `Cancel at ${stored} of ${urls.length}`;
  };
  onProgress({ done: 0, failed: 0, total: urls.length, bytes: 0 });
  try {
    const { failed } = await control.prefetch(urls, { pin: PIN, signal, onProgress });
    if (!failed[0]) return `Downloaded. ${all} work offline.`;
    return `${failed.length} of ${all} failed. ${failed[0].error.message}`;
  } catch (error) {
    if (!signal.aborted) throw error;
    return `Cancelled at ${stored} of ${all}.`;
  }
}

/** One button downloads the area and cancels that. Another lets all downloaded areas go. */
export function setUpDownload(urlsInView: () => string[]): void {
  let running: AbortController | undefined;
  button.disabled = false;
  button.onclick = action(async () => {
    if (running) return running.abort();
    running = new AbortController();
    unpinButton.disabled = true;
    result.textContent = 'Downloading…';
    try {
      result.textContent = await download(urlsInView(), running.signal);
    } finally {
      running = undefined;
      button.textContent = 'Download this area';
      await showPinned();
    }
  });
  unpinButton.onclick = action(async () => {
    await control.unpin(PIN);
    bar.value = 0;
    result.textContent = 'Unpinned. The tiles stay until room is needed.';
    await showPinned();
  });
  control.addEventListener('evict', action(showPinned));
  void showPinned();
}
