import {
  expect,
  expectAccessible,
  expectOnFirstScreen,
  follow,
  inEveryLook,
  press,
  setServer,
  test,
} from './fixtures.js';

async function expectWholeMap(page, zoom) {
  await expect(page.locator(`.leaflet-tile-loaded[src*="/tiles/${zoom}/"]`).first()).toBeVisible();
  await expect(page.locator('.leaflet-tile:not(.leaflet-tile-loaded)')).toHaveCount(0);
  // Leaflet ignores a press while it zooms.
  await expect(page.locator('.leaflet-zoom-anim')).toHaveCount(0);
}

test('a downloaded area shows after a restart, at a zoom that was never seen @full', async ({
  demo,
}) => {
  await demo.start();
  const first = await demo.open('/map');
  await expectWholeMap(first, 6);
  await press(first, 'Download this area');
  await expect(first.locator('#kept')).toContainText('Kept offline');
  const [count] = /\d+ tiles/.exec(await first.locator('#kept span').textContent());
  await demo.goOffline();

  const page = await demo.open('/map');
  await expectWholeMap(page, 6);
  await expect(page.locator('#kept')).toContainText(`Kept offline ✓ ${count}`);
  await press(page, 'Zoom in');
  await expectWholeMap(page, 7);
  await press(page, 'Zoom in');
  await expect(page.locator('#missing')).toContainText('not stored');

  // A new server gives the tiles the URLs that they had.
  await demo.resume();
  await follow(page, 'Stored');
  await expect(page.locator('#summary')).toContainText('images');
  await press(page, 'Map tiles');
  await expect(page.locator('#evict-all')).toBeEnabled();
  await expect(page.locator('tbody .pins').first()).toHaveText(/^Map: /);
});

test('tiles are stored as they are seen, and a download waits for the server @full', async ({
  demo,
}) => {
  await demo.start();
  const page = await demo.open('/map');
  const result = page.locator('#kept');
  await expectWholeMap(page, 6);
  const stored = await demo.open('/stored');
  // An opaque tile would have no type, so these were fetched with CORS.
  await expect(async () => {
    const seen = await page.locator('.leaflet-tile').count();
    expect(await stored.locator('.type').allTextContents()).toEqual(Array(seen).fill('image/webp'));
  }).toPass({ timeout: 30_000 });
  await stored.close();

  await setServer(page, 'Down');
  await press(page, 'Download this area');
  await expect(result).toContainText(/\d+ of \d+ tiles stored. Waiting for the server/);
  await setServer(page, 'Normal');
  await expect(result).toContainText('Kept offline');
  await press(page, 'Remove');
  await expect(result).toBeEmpty();
});

test('the map passes an accessibility check @full', async ({ demo, needs }) => {
  needs('emulation');
  await demo.start();
  const page = await demo.open('/map');
  await expectWholeMap(page, 6);
  await inEveryLook(page, async () => {
    await expectOnFirstScreen(page.locator('#map'));
    await expectAccessible(page);
  });
});
