import type { DiskStats, MemoryStats } from 'offline-image-cache';
import { action, find, say } from '../page.js';
import { client } from './client.js';

const MB = 2 ** 20;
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

async function refresh(): Promise<void> {
  const { memory, disk } = await client.stats();
  show('memory', memory, `${megabytes(memory.liveBytes)} in view`);
  show('disk', disk, `${disk.pinnedEntries} pinned`);
}

export function setUpMeters(): void {
  for (const tier of ['memory', 'disk']) {
    const slider = find<HTMLInputElement>(`#${tier} input`);
    slider.onchange = action(() =>
      client.setLimits({ [tier]: { maxBytes: slider.valueAsNumber * MB } }),
    );
  }
  find('#memory button').onclick = () => client.trim();
  find('#disk button').onclick = action(() => client.clear().then(() => say('Cleared.')));
  const poll = action(() => (document.hidden ? undefined : refresh()));
  setInterval(poll, 400);
}
