import type { Album } from 'offline-image-cache/sync';
import { albums } from '../client.js';
import { formatAlbum } from '../format.js';
import { action, copyOf, find } from '../page.js';

/** Each area is an album. This tells their names from those of the gallery's. */
const PREFIX = 'Map: ';

/** By name. A row stays while its area downloads, so that its button can be pressed. */
const rows = new Map<string, HTMLElement>();

function addRow(name: string): HTMLElement {
  const row = find('#kept').appendChild(copyOf('#kept-area'));
  find('b', row).textContent = name.slice(PREFIX.length);
  find('button', row).onclick = action(() => albums.remove(name));
  rows.set(name, row);
  return row;
}

function show(kept: Album[]): void {
  const areas = kept.filter(({ name }) => name.startsWith(PREFIX));
  for (const [name, row] of rows) {
    if (areas.some((area) => area.name === name)) continue;
    row.remove();
    rows.delete(name);
  }
  for (const area of areas) {
    const row = rows.get(area.name) ?? addRow(area.name);
    find('span', row).textContent = formatAlbum(area, 'tile');
  }
}

export function setUpKeptAreas(areaInView: () => { place: string; urls: string[] }): void {
  const button = find<HTMLButtonElement>('#start');
  button.disabled = false;
  button.onclick = action(() => {
    const { place, urls } = areaInView();
    return albums.keep(PREFIX + place, urls);
  });
  albums.watch(show);
}
