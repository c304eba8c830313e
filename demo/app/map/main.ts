import { Util } from 'leaflet';
import { formatCount } from '../format.js';
import { fetchJson, find } from '../page.js';
import { onUserChange } from '../session.js';
import { tilesInView } from './area.js';
import { setUpKeptAreas } from './kept-areas.js';
import { addTileLayer, createMap } from './map.js';

const template = `${await fetchJson<string>('/tile-origin.json')}/tiles/{z}/{x}/{y}.webp`;
const map = createMap();
const layer = addTileLayer(map, template);

function describeArea(): void {
  const tiles = formatCount(tilesInView(map).length, 'tile');
  find('#area').textContent =
    `This area has ${tiles}, from the widest zoom to one step closer than now.`;
}

describeArea();
map.on('moveend', describeArea);
// On a phone the map's height follows that of the text above it.
new ResizeObserver(() => map.invalidateSize({ pan: false })).observe(map.getContainer());
setUpKeptAreas(() => {
  const { lat, lng } = map.getCenter();
  return {
    place: `${lat.toFixed(1)}°, ${lng.toFixed(1)}° at zoom ${map.getZoom()}`,
    urls: tilesInView(map).map((tile) => Util.template(template, tile)),
  };
});
addEventListener('online', () => layer.redraw());
// Tiles are the same for everyone, but each user has their own stored.
onUserChange(() => layer.redraw());
