// What the map and its tile server agree on.
export const TILE_SIZE = 256;
export const MAX_ZOOM = 10;

export interface Tile {
  x: number;
  y: number;
  z: number;
}
