import sharp from 'sharp';
import { colours, expect, follow, press, redPhotos, setServer, signIn, test } from './fixtures.js';
import { addPhoto, expectWaiting, PICKED, startGallery, tiles, uploadsOf } from './gallery.js';

async function expectSignedOut(page) {
  await expect(page.getByRole('heading', { name: 'You are signed out' })).toBeVisible();
  await expect(page.locator(':is(cached-image, img):visible')).toHaveCount(0);
}

/** The server sandboxes a picture that is opened by itself, so Firefox lets no canvas read it. */
async function colourOnScreen(page) {
  await page.bringToFront();
  const image = page.locator('img');
  await expect(image).toHaveJSProperty('naturalWidth', 8);
  const { channels } = await sharp(await image.screenshot()).stats();
  const [red, green, blue] = channels.map(({ mean }) => mean);
  return red > Math.max(green, blue) ? 'red' : 'other';
}

test("signed out, no page shows anybody's pictures, online or not @slow", async ({ demo }) => {
  const page = await startGallery(demo, redPhotos(2));
  await press(page, 'Sign out');
  await expectSignedOut(page);
  expect(await page.evaluate(async () => (await fetch('/photos/1.png')).status)).toBe(401);
  await demo.server.stop();
  await page.reload();
  await expectSignedOut(page);
  await follow(page, 'Stored');
  await expect(page.locator('#summary')).toHaveText('Nothing yet.');
  await follow(page, 'Sizes');
  await expectSignedOut(page);
  await press(page, 'Sign in as A');
  await expect.poll(() => colours(page.locator('main img'))).toEqual(['red', 'red']);
});

test("Sizes, the gallery and the address bar show the next user's pictures @full", async ({
  demo,
}) => {
  const gallery = await startGallery(demo, redPhotos(1));
  const sizes = await demo.open('/sizes');
  await expect(sizes.locator('#result')).toContainText('1 photo in');
  const bare = await demo.open('/photos/1.png');
  const expectOn = async (page, images, colour) => {
    await page.bringToFront();
    await expect.poll(() => colours(images)).toEqual([colour]);
  };
  expect(await colourOnScreen(bare)).toBe('red');
  await expectOn(sizes, sizes.locator('main img'), 'red');

  await gallery.bringToFront();
  await signIn(gallery, 'B');
  await expectOn(gallery, tiles(gallery), 'other');
  await expectOn(sizes, sizes.locator('main img'), 'other');
  await expect(sizes.getByLabel('User B')).toBeChecked();
  await expect(sizes.locator('#result')).toHaveText('Not timed: the user has changed.');
  await expect(sizes.locator('#timings')).not.toContainText(/\d/);
  // In the same tab it would count as a reload, which asks the server.
  const again = await demo.open('/photos/1.png');
  expect(await colourOnScreen(again)).toBe('other');
});

test("B's meter, Evict and Clear leave out what is A's @slow", async ({ demo }) => {
  const page = await startGallery(demo, redPhotos(3));
  const disk = page.locator('#disk p');
  const status = page.locator('.album .heading span');
  await press(page, 'Keep offline');
  await expect(disk).toContainText('4 kept, 3 pinned');
  await setServer(page, 'Down');
  await signIn(page, 'B');
  await expect(disk).toHaveText(/^0 MB of .*\s0 kept, 0 pinned$/);
  await expect(status).toHaveText('3 photos');

  await setServer(page, 'Normal');
  await expect(disk).toContainText('4 kept, 0 pinned');
  // With no server, the album cannot mend itself.
  await demo.server.stop();
  await press(page, 'Evict 1.png');
  await expect(page.locator('#toast')).toHaveText('Evicted.');
  await press(page, 'Clear disk');
  await expect(page.locator('#toast')).toContainText('Cleared');
  await signIn(page, 'A');
  await expect.poll(() => colours(tiles(page))).toEqual(['red', 'red', 'red']);
  await expect(status).toContainText('Kept offline ✓ 3 photos');
});

test('when the session expires the page signs out, and a waiting photo goes only to its user @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(1));
  await setServer(page, 'Down');
  await addPhoto(page);
  await expectWaiting(page);
  await page.context().clearCookies();
  await expectSignedOut(page);
  await expect(page.locator('#unsent')).toBeEmpty();

  await setServer(page, 'Normal');
  await press(page, 'Sign in as B');
  await expect.poll(() => colours(tiles(page))).toEqual(['other']);
  const late = { method: 'PUT', body: PICKED, headers: { cookie: 'user=b', 'demo-user': 'a' } };
  expect((await fetch(`${demo.server.url}uploads/late`, late)).status).toBe(403);
  await signIn(page, 'A');
  await expect.poll(() => uploadsOf(demo, 'a')).toEqual([PICKED]);
  expect(await uploadsOf(demo, 'b')).toEqual([]);
});
