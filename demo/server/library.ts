import { readdirSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, extname, join, relative } from 'node:path';
import { LRUCache } from 'lru-cache';
import sharp from 'sharp';
import type { Album, Photo } from '../albums.js';
import { PALETTES, type Palette, scenery } from './scenery.js';

export interface Picture {
  bytes: Buffer;
  type: string;
}

/** `revision` counts how often the picture was changed on the server. */
type Source = (user: number, revision: number) => Promise<Picture>;

export interface Library {
  albums: Album[];
  /** The few large photos that are timed with and without sized URLs. */
  largest: Photo[];
  /** By URL. Nothing else is served, so no path can lead out of the folder. */
  sources: Map<string, Source>;
}

const LARGEST_COUNT = 12;
const palettes = Object.entries(PALETTES);

/** Painting takes far longer than sending, and a picture is asked for again after each eviction. */
const paintings = new LRUCache<string, Picture, () => Promise<Picture>>({
  maxSize: 64 * 2 ** 20,
  sizeCalculation: ({ bytes }) => bytes.length,
  ignoreFetchAbort: true,
  fetchMethod: (_key, _stale, { context: paint }) => paint(),
});

function painted(seed: number, theme: number, width: number): Source {
  const paint: Source = async (user, revision) => {
    const [, palette] = palettes[(theme + 3 * user + revision) % palettes.length] as [
      string,
      Palette,
    ];
    const svg = scenery(seed + 10_000 * user + 100_000 * revision, palette);
    // Painting is slow and enlarging is quick.
    const drawn = sharp(Buffer.from(svg), { density: (72 * Math.min(width, 2000)) / 1500 });
    const { data, info } = await drawn.removeAlpha().raw().toBuffer({ resolveWithObject: true });
    const bytes = await sharp(data, { raw: info })
      .resize({ width, kernel: 'linear' })
      .jpeg({ quality: 88, optimiseCoding: false })
      .toBuffer();
    return { bytes, type: 'image/jpeg' };
  };
  return (user, revision) =>
    paintings.forceFetch(`${seed} ${width} ${user} ${revision}`, {
      context: () => paint(user, revision),
    });
}

function emptyLibrary(): Library {
  return { albums: [], largest: [], sources: new Map([['/avatar.jpg', painted(7, 2, 150)]]) };
}

export function generatedLibrary(): Library {
  const library = emptyLibrary();
  const add = (title: string, count: number, source: (seed: number, i: number) => Source): void => {
    const photos = Array.from({ length: count }, (_, i) => {
      const seed = library.sources.size;
      library.sources.set(`/photos/${seed}.jpg`, source(seed, i));
      return { url: `/photos/${seed}.jpg`, title: `${title} ${i + 1}` };
    });
    library.albums.push({ title, photos });
  };
  // Four are of camera size, 24 megapixels.
  add('Highlights', 24, (seed, i) => painted(seed, i, i % 7 === 2 ? 6000 : 1500));
  for (const title of ['Ridges', 'Valleys', 'Horizons', 'Far away', 'Archive']) {
    add(title, 400, (seed) => painted(seed, (seed * seed) % 13, 960));
  }
  // These are in no album, so that the gallery has not stored them before they are timed.
  for (let i = 1; i <= LARGEST_COUNT; i++) {
    library.sources.set(`/camera/${i}.jpg`, painted(5000 + i, i + Math.floor(i / 6), 4896));
    library.largest.push({ url: `/camera/${i}.jpg`, title: `Camera ${i}` });
  }
  return library;
}

const IMAGE_FILE = /\.(avif|bmp|gif|jpe?g|jxl|png|svg|webp)$/i;

/** The second user, and each change, get a copy in other colours. The files are only ever read. */
function fromFile(path: string): Source {
  const subtype = extname(path)
    .slice(1)
    .toLowerCase()
    .replace('jpg', 'jpeg')
    .replace('svg', 'svg+xml');
  return async (user, revision) => {
    const original = { bytes: await readFile(path), type: `image/${subtype}` };
    if (user === 0 && revision === 0) return original;
    const tinted = sharp(original.bytes)
      .rotate()
      .modulate({ hue: user * 180 + revision * 70 });
    // Browsers show formats that sharp cannot read, such as BMP.
    return tinted
      .jpeg()
      .toBuffer()
      .then(
        (bytes) => ({ bytes, type: 'image/jpeg' }),
        () => original,
      );
  };
}

/** Each folder with images in it is an album. */
export function folderLibrary(root: string): Library {
  const library = emptyLibrary();
  const files = readdirSync(root, { recursive: true, withFileTypes: true })
    .filter(
      (entry) => !entry.isDirectory() && IMAGE_FILE.test(entry.name) && !entry.name.startsWith('.'),
    )
    .map((entry) => relative(root, join(entry.parentPath, entry.name)))
    .sort(new Intl.Collator(undefined, { numeric: true }).compare);
  if (files.length === 0) throw new Error(`There are no images in ${root}.`);

  const weighed: { photo: Photo; bytes: number }[] = [];
  for (const file of files) {
    const title = join(basename(root), dirname(file));
    const url = `/photos/${encodeURIComponent(file)}`;
    let album = library.albums.find((each) => each.title === title);
    if (!album) {
      album = { title, photos: [] };
      library.albums.push(album);
    }
    const photo = { url, title: basename(file) };
    const path = join(root, file);
    album.photos.push(photo);
    library.sources.set(url, fromFile(path));
    weighed.push({ photo, bytes: statSync(path, { throwIfNoEntry: false })?.size ?? 0 });
  }
  weighed.sort((a, b) => b.bytes - a.bytes);
  library.largest = weighed.slice(0, LARGEST_COUNT).map(({ photo }) => photo);
  return library;
}
