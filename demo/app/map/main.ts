import { Util } from 'leaflet';
import { formatCount } from '../format.js';
import { setUpNetwork } from '../network.js';
import { fetchJson, find } from '../page.js';
import { tilesInView } from './area.js';
import { setUpDownload } from './download.js';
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
setUpDownload(() => tilesInView(map).map((tile) => Util.template(template, tile)));
void setUpNetwork(() => layer.redraw());
