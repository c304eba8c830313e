// Paints the map of an invented world, so that the demo needs no tile service.
import sharp from 'sharp';
import { TILE_SIZE, type Tile } from '../tiles.js';
import type { Picture } from './library.js';

type Colour = [red: number, green: number, blue: number];

/** The colours of equal steps of height, from the shore down and from the shore up. */
const SEA: Colour[] = [
  [176, 220, 232],
  [150, 204, 226],
  [128, 188, 218],
  [110, 172, 210],
  [97, 158, 200],
];
const LAND: Colour[] = [
  [236, 230, 194],
  [190, 216, 160],
  [160, 200, 142],
  [138, 182, 130],
  [186, 192, 142],
  [206, 190, 148],
  [184, 164, 140],
  [208, 202, 196],
  [244, 244, 244],
];
const SEA_LEVEL = -0.05;
const STEP = 0.08;
/** How many of the largest land masses fit across the world. */
const CONTINENTS = 24;

/** The same number between 0 and 1 each time for a point of the grid. */
function randomAt(x: number, y: number): number {
  const seed = Math.imul(x, 0x27d4eb2d) ^ Math.imul(y, 0x165667b1);
  const mixed = Math.imul(seed ^ (seed >>> 15), 0x85ebca6b);
  return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32;
}

function blend(from: number, to: number, share: number): number {
  return from + (to - from) * share * share * (3 - 2 * share);
}

function noise(x: number, y: number): number {
  const left = Math.floor(x);
  const top = Math.floor(y);
  const above = blend(randomAt(left, top), randomAt(left + 1, top), x - left);
  const below = blend(randomAt(left, top + 1), randomAt(left + 1, top + 1), x - left);
  return blend(above, below, y - top);
}

/** Sums ever finer noise. Each layer is turned a little, which hides the grid. */
function heightAt(x: number, y: number, layers: number): number {
  let height = 0;
  for (let layer = 0, weight = 1; layer < layers; layer++, weight /= 2) {
    height += (noise(x, y) - 0.5) * weight;
    const turned = 1.6 * x - 1.2 * y;
    y = 1.2 * x + 1.6 * y;
    x = turned;
  }
  return height;
}

function colourAt(height: number): Colour {
  const colours = height < SEA_LEVEL ? SEA : LAND;
  const step = Math.floor(Math.abs(height - SEA_LEVEL) / STEP);
  return colours[Math.min(step, colours.length - 1)] as Colour;
}

export async function paintTile({ x, y, z }: Tile): Promise<Picture> {
  const scale = CONTINENTS / (TILE_SIZE * 2 ** z);
  const pixels = new Uint8ClampedArray(TILE_SIZE * TILE_SIZE * 3);
  for (let row = 0; row < TILE_SIZE; row++) {
    const heightOf = (column: number): number =>
      heightAt((x * TILE_SIZE + column) * scale, (y * TILE_SIZE + row) * scale, z + 2);
    let west = heightOf(-1);
    for (let column = 0; column < TILE_SIZE; column++) {
      const height = heightOf(column);
      // The sun stands in the west.
      const light = height < SEA_LEVEL ? 1 : 1 + (0.035 * (height - west)) / scale;
      const [red, green, blue] = colourAt(height);
      const at = (row * TILE_SIZE + column) * 3;
      pixels[at] = red * light;
      pixels[at + 1] = green * light;
      pixels[at + 2] = blue * light;
      west = height;
    }
  }
  const bytes = await sharp(pixels, { raw: { width: TILE_SIZE, height: TILE_SIZE, channels: 3 } })
    .webp({ quality: 85, effort: 0 })
    .toBuffer();
  return { bytes, type: 'image/webp' };
}
