import { join } from 'node:path';
import sharp from 'sharp';
import { eventually, expect, gate } from '../support/fixtures.js';
import { GREEN, solid } from '../support/pictures.js';
import { createApp, onLoopback, useOptions } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, visit } from './visitor.js';

const TILE = solid(GREEN, { width: 256, height: 256, bytes: 2048 });
const PUBLIC = { 'cache-control': 'max-age=86400', 'access-control-allow-origin': '*' };

/** Builds a map, and gives the origins of the app and of its tiles. */
async function serveMap({ project, site }, folder, recipes) {
  const [origin, host] = [await site.addOrigin(), await site.addOrigin()];
  const app = createApp(project, { folders: ['vite', folder], recipes, host });
  if (recipes.includes('Download this area')) useOptions(app);
  await sh(app, 'npx vite build');
  serveFolder(origin, join(app, 'dist'));
  return { origin, host };
}

const range = (first, count) => Array.from({ length: count }, (_, i) => first + i);

/** Serves the columns of a zoom level that these tests can reach: those around London. */
function serveLeafletTiles(host, zoom, reply = TILE) {
  const london = Math.floor((179.9 / 360) * 2 ** zoom);
  for (const x of range(london - 40, 80)) host.serve(`/${zoom}/${x}/`, reply, PUBLIC);
}

/** Moves Leaflet's map by whole screens from where it starts, and gives the tiles once settled. */
async function leafletTiles(page, { right = 0, down = 0, zoom = 13 } = {}) {
  await page.evaluate(
    ([right, down, zoom]) => {
      const centre = map.project([51.5, -0.1], zoom).add([right * 1280, down * 1024]);
      map.setView(map.unproject(centre, zoom), zoom, { animate: false });
      layer.redraw();
    },
    [right, down, zoom],
  );
  await page.waitForFunction(() => !layer.isLoading());
  const tiles = await page
    .locator('img.leaflet-tile')
    .evaluateAll((all) => all.map(({ src, naturalWidth }) => ({ src, naturalWidth })));
  const urlsOf = (width) => tiles.filter((t) => t.naturalWidth === width).map((t) => t.src);
  expect(tiles.length).toBeGreaterThanOrEqual(12);
  return { shown: urlsOf(256).sort(), broken: urlsOf(0).sort() };
}

test('Leaflet with no options shows 400 tiles offline, in a few MB of quota', async ({
  project,
  site,
  profile,
}) => {
  const { origin, host } = await serveMap({ project, site }, 'leaflet', ['Vite', 'Leaflet']);
  serveLeafletTiles(host, 13);
  const pan = async (page) => {
    const shown = [];
    for (const i of range(0, 34)) {
      shown.push(...(await leafletTiles(page, { right: i % 6, down: Math.floor(i / 6) })).shown);
    }
    return shown;
  };

  // The first screen is shown before the worker has control, and it is not shown again.
  let page = await visit(profile, origin.url);
  await page.waitForFunction(() => !layer.isLoading());
  const first = await page.locator('img.leaflet-tile').count();
  await eventually(() => disk(page)).toMatchObject({ entries: first, opaqueEntries: 0 });
  const seen = await pan(page);
  expect(new Set(seen).size).toBeGreaterThanOrEqual(400);
  await eventually(() => disk(page)).toMatchObject({ entries: seen.length, opaqueEntries: 0 });
  const { usage } = await page.evaluate(() => navigator.storage.estimate());
  expect(usage).toBeLessThan(8 * 2 ** 20);

  await goOffline(profile, origin, host);
  page = await visit(profile, origin.url);
  expect(await pan(page)).toEqual(seen);

  const { shown } = await leafletTiles(page);
  expect(await page.evaluate((url) => images.evict(url), shown[0])).toBe(true);
  expect(await leafletTiles(page)).toEqual({ shown: shown.slice(1), broken: [shown[0]] });
});

test('Leaflet downloads an area from one host, pinned, and shows it from three', async ({
  project,
  site,
  profile,
}) => {
  const recipes = ['Vite', 'Leaflet', 'Download this area'];
  const { origin, host } = await serveMap({ project, site }, 'leaflet-download', recipes);
  const deepest = gate();
  serveLeafletTiles(host, 13);
  serveLeafletTiles(host, 14);
  serveLeafletTiles(host, 15, () => deepest.promise.then(() => TILE));
  let page = await visit(profile, origin.url);
  const elsewhere = (await leafletTiles(page, { right: 3 })).shown;
  await leafletTiles(page);

  await page.evaluate(() => {
    showProgress('London', document.querySelector('progress'));
    return downloadArea('London', [13, 14, 15]);
  });
  const progress = () => page.locator('progress').evaluate((bar) => bar.position);
  await eventually(progress).toBeGreaterThan(0);
  expect(await progress()).toBeLessThan(0.5);
  deepest.resolve();
  const area = () => page.evaluate(async () => (await areas.list())[0]);
  await eventually(area).toMatchObject({ state: 'complete', failed: [] });
  const stored = await page.evaluate(() =>
    Array.fromAsync(images.entries({ pin: 'London' }), ({ url }) => url),
  );
  expect(await area()).toMatchObject({ total: stored.length });
  expect(stored.length).toBeGreaterThan(200);
  await eventually(progress).toBe(1);
  expect(host.count('/14/') + host.count('/15/')).toBe(
    stored.filter((url) => !url.includes('/13/')).length,
  );
  const pin = { name: 'London', entries: stored.length, bytes: stored.length * TILE.length };
  expect(await page.evaluate(() => images.pins())).toEqual([pin]);

  // With room for the area alone, the tiles that were only looked at are the ones to go.
  await page.evaluate((maxEntries) => images.setLimits({ disk: { maxEntries } }), stored.length);
  await goOffline(profile, origin, host);
  page = await visit(profile, origin.url);
  expect((await leafletTiles(page, { right: 3 })).broken).toEqual(elsewhere);
  for (const zoom of [13, 14, 15]) {
    const { shown, broken } = await leafletTiles(page, { zoom });
    expect(broken).toEqual([]);
    expect(new Set(shown.map((url) => new URL(url).origin)).size).toBe(3);
  }

  await page.evaluate(() => areas.remove('London'));
  expect((await leafletTiles(page, { zoom: 15 })).shown).toEqual([]);
  expect(await page.evaluate(() => images.pins())).toEqual([]);
  expect((await disk(page)).entries).toBe(0);
});

test('Leaflet with a WMS layer and no options shows offline what it has shown and pinned', async ({
  project,
  site,
  profile,
}) => {
  const { origin, host } = await serveMap({ project, site }, 'wms', ['Vite', 'A WMS layer']);
  // As GeoServer by default: no caching headers, and CORS only for those who ask.
  host.serve('/service', ({ headers }) => ({
    body: TILE,
    headers: {
      'content-type': 'image/png',
      ...(headers.origin && { 'access-control-allow-origin': '*' }),
    },
  }));
  const pan = async (page) => {
    const shown = [];
    for (const right of range(1, 6)) shown.push(...(await leafletTiles(page, { right })).shown);
    return shown;
  };
  let page = await visit(profile, origin.url);
  const seen = await pan(page);
  expect(seen.length).toBeGreaterThan(60);
  await leafletTiles(page);
  const { stored, ...rest } = await page.evaluate(() => downloadView('London', 15));
  expect([stored.length > 100, rest]).toEqual([true, { failed: [] }]);
  await eventually(() => disk(page)).toMatchObject({ opaqueEntries: 0 });

  await goOffline(profile, origin, host);
  page = await visit(profile, origin.url);
  expect(await pan(page)).toEqual(seen);
  expect((await leafletTiles(page, { zoom: 15 })).broken).toEqual([]);
});

/** Moves MapLibre's map, and gives the percentage of it that tiles cover once it has settled. */
async function coverage(page, view) {
  await page.evaluate((view) => {
    map.jumpTo(view);
    map.redraw();
  }, view);
  await page.waitForFunction(() => map.loaded());
  const clip = { x: 0, y: 0, width: 1000, height: 550 };
  const [red] = (await sharp(await page.screenshot({ clip })).stats()).channels;
  return Math.round(100 - red.mean / 2.55);
}

test('MapLibre shows raster tiles with no extension offline, seen or prefetched', async ({
  project,
  site,
  profile,
}) => {
  const { origin, host } = await serveMap({ project, site }, 'maplibre', ['Vite', 'MapLibre GL']);
  for (const zoom of range(0, 6)) {
    for (const x of range(0, 2 ** zoom)) host.serve(`/tiles/${zoom}/${x}/`, TILE, PUBLIC);
  }
  const prefix = onLoopback('https://maps.example.com/tiles/', host);
  const WEST = { center: [-90, 0], zoom: 4 };
  const EAST = { center: [90, 0], zoom: 4 };
  const east = range(22, 4).flatMap((x) => range(14, 4).map((y) => `${prefix}5/${x}/${y}`));
  const covered = (page, view) => eventually(() => coverage(page, view));

  let page = await visit(profile, origin.url);
  await covered(page, WEST).toBe(100);
  const result = await page.evaluate((urls) => images.prefetch(urls, { pin: 'east' }), east);
  expect(result).toEqual({ stored: east, failed: [] });

  await goOffline(profile, origin, host);
  page = await visit(profile, origin.url);
  await covered(page, WEST).toBe(100);
  await covered(page, EAST).toBe(100);

  expect(await page.evaluate((prefix) => images.evict({ prefix }), prefix)).toBe(true);
  page = await visit(profile, origin.url);
  await covered(page, EAST).toBe(0);
  expect((await disk(page)).entries).toBe(0);
});
