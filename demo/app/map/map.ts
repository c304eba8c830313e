// An ordinary Leaflet map. Nothing here knows of the cache.
import { Map as LeafletMap, TileLayer } from 'leaflet';
import { MAX_ZOOM } from '../../tiles.js';
import { formatCount } from '../format.js';
import { find } from '../page.js';
import { MIN_ZOOM } from './area.js';

const FIRST_VIEW = { center: { lat: 20, lng: 10 }, zoom: 6 };

/** Opens where it was left, which is where its tiles are stored. */
export function createMap(): LeafletMap {
  const view: typeof FIRST_VIEW = JSON.parse(localStorage.getItem('view') ?? 'null') ?? FIRST_VIEW;
  const map = new LeafletMap('map', {
    ...view,
    minZoom: MIN_ZOOM,
    maxZoom: MAX_ZOOM,
    maxBounds: [
      [-85, -180],
      [85, 180],
    ],
    attributionControl: false,
  });
  map.on('moveend', () => {
    localStorage.setItem('view', JSON.stringify({ center: map.getCenter(), zoom: map.getZoom() }));
  });
  return map;
}

function overlaps(a: DOMRect, b: DOMRect): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/** Adds the tiles, and says how many of those in view could not be had. */
export function addTileLayer(map: LeafletMap, template: string): TileLayer {
  const failed = new WeakSet<Element>();
  const layer = new TileLayer(template);
  const report = (): void => {
    const view = map.getContainer().getBoundingClientRect();
    const { length } = [...map.getContainer().querySelectorAll('img')].filter(
      (tile) => failed.has(tile) && overlaps(tile.getBoundingClientRect(), view),
    );
    find('#missing').textContent =
      length > 0 ? `${formatCount(length, 'tile')} not stored, and out of reach` : '';
  };
  layer.on('tileerror', ({ tile }) => failed.add(tile));
  layer.on('tileerror tileunload load', report);
  map.on('moveend', report);
  return layer.addTo(map);
}
