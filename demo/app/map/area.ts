import type { Map as LeafletMap } from 'leaflet';
import { MAX_ZOOM, TILE_SIZE, type Tile } from '../../tiles.js';

export const MIN_ZOOM = 3;

/** The columns or rows of tiles between two pixels, as far as the world goes. */
function span(from: number, to: number, zoom: number): number[] {
  const first = Math.max(Math.floor(from / TILE_SIZE), 0);
  const end = Math.min(Math.ceil(to / TILE_SIZE), 2 ** zoom);
  return Array.from({ length: end - first }, (_, i) => first + i);
}

/** The tiles of the area in view, from the widest zoom to one step closer than now. */
export function tilesInView(map: LeafletMap): Tile[] {
  const bounds = map.getBounds();
  const closest = Math.min(map.getZoom() + 1, MAX_ZOOM);
  const tiles: Tile[] = [];
  for (let z = MIN_ZOOM; z <= closest; z++) {
    const topLeft = map.project(bounds.getNorthWest(), z);
    const bottomRight = map.project(bounds.getSouthEast(), z);
    for (const x of span(topLeft.x, bottomRight.x, z)) {
      for (const y of span(topLeft.y, bottomRight.y, z)) tiles.push({ x, y, z });
    }
  }
  return tiles;
}
