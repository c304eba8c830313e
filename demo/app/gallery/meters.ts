import type { DiskStats, MemoryStats } from 'offline-image-cache';
import { client, outbox } from '../client.js';
import { action, find, oneAtATime, say } from '../page.js';
import { onUserChange } from '../session.js';
import { emptyFor } from './frame.js';

const MB = 2 ** 20;
/** No event says that memory has changed. */
const POLL_MS = 500;
const megabytes = (bytes: number): string => `${Number((bytes / MB).toFixed(1))} MB`;

function show(
  tier: string,
  { bytes, entries, limits }: DiskStats | MemoryStats,
  more: string,
): void {
  const slider = find<HTMLInputElement>(`#${tier} input`);
  if (!slider.matches(':active')) slider.valueAsNumber = limits.maxBytes / MB;
  find<HTMLMeterElement>(`#${tier} meter`).value = bytes / (limits.maxBytes || 1);
  find(`#${tier} p`).textContent =
    `${megabytes(bytes)} of ${megabytes(limits.maxBytes)}\n${entries} kept, ${more}`;
}

const showMemory = oneAtATime(async () => {
  if (document.hidden) return;
  const { memory } = await client.stats();
  show('memory', memory, `${megabytes(memory.liveBytes)} in view`);
});

const showDisk = oneAtATime(async () => {
  const { disk } = await client.stats({ partition: await client.getPartition() });
  show('disk', disk, `${disk.pinnedEntries} pinned`);
});

async function clear(): Promise<void> {
  const partition = await client.getPartition();
  await emptyFor({}, () => client.clear({ partition }));
  const hasUnsent = (await outbox.list()).length > 0;
  say(
    `Cleared your pictures, albums and map areas.${hasUnsent ? ' Unsent photos still wait.' : ''}`,
  );
}

export function setUpMeters(): void {
  for (const tier of ['memory', 'disk']) {
    const slider = find<HTMLInputElement>(`#${tier} input`);
    slider.onchange = action(() =>
      client.setLimits({ [tier]: { maxBytes: slider.valueAsNumber * MB } }).finally(showDisk),
    );
  }
  find('#memory button').onclick = () => client.trim();
  find('#disk button').onclick = action(clear);
  setInterval(showMemory, POLL_MS);
  client.addEventListener('change', showDisk);
  onUserChange(showDisk);
  void showMemory();
  void showDisk();
}
