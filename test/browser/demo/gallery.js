import { BLUE, solid } from '../../support/pictures.js';
import { expect } from './fixtures.js';

export const PICKED = solid(BLUE, { width: 90 });

export const tiles = (page) => page.locator('.album cached-image');
export const states = (page) => tiles(page).evaluateAll((all) => all.map(({ state }) => state));

export async function openGallery(demo) {
  const page = await demo.open('/');
  await expect(tiles(page).first()).toHaveAttribute('state', /loaded|error/);
  await expect(page.locator('[state=loading]')).toHaveCount(0);
  return page;
}

export async function startGallery(demo, folder) {
  await demo.start(folder);
  return openGallery(demo);
}

export const addPhoto = (page, name = 'a.png', buffer = PICKED) =>
  page.locator('#uploads input').setInputFiles({ name, mimeType: 'image/png', buffer });

export async function expectWaiting(page) {
  await expect(page.locator('#uploads .mark')).toHaveText('Waiting to upload');
  await expect(page.locator('#uploads .thumb')).toHaveAttribute('state', 'loaded');
  await expect(page.locator('#uploads .thumb')).toHaveJSProperty('naturalWidth', 90);
}

/** The bytes of each photo that the server has from a user. */
export async function uploadsOf(demo, user) {
  const get = (path) =>
    fetch(new URL(path, demo.server.url), { headers: { cookie: `user=${user}` } });
  const paths = await (await get('/uploads.json')).json();
  return Promise.all(paths.map(async (path) => Buffer.from(await (await get(path)).arrayBuffer())));
}
