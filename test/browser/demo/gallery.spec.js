import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDemo } from '../../support/demo.js';
import { corpus, NO_CORPUS, RED, solid } from '../../support/pictures.js';
import {
  colours,
  expect,
  expectAccessible,
  expectNoViolations,
  expectOnFirstScreen,
  folderOf,
  follow,
  inEveryLook,
  press,
  redPhotos,
  setServer,
  test,
} from './fixtures.js';
import { addPhoto, openGallery, startGallery, states, tiles } from './gallery.js';

test('with the server stopped and the browser restarted every picture shows, but for those evicted @slow', async ({
  demo,
}) => {
  const first = await startGallery(demo, redPhotos(3));
  await press(first, 'Evict 1.png');
  await expect(first.locator('#toast')).toHaveText('Evicted.');
  await expect(first.getByRole('button', { name: 'Evicted' })).toHaveCount(1);
  await demo.goOffline();

  const page = await openGallery(demo);
  expect(await states(page)).toEqual(['error', 'loaded', 'loaded']);
  await expect(page.locator('.badge').last()).toHaveText('disk');
  await press(page, 'Evict 2.png');
  await expect(page.locator('#toast')).toHaveText('Evicted.');
  await page.getByRole('button', { name: 'Evicted' }).click();
  await expect.poll(() => states(page)).toEqual(['error', 'error', 'loaded']);
});

test('the painted pictures show offline, and a slow one shows its progress @full', async ({
  demo,
}) => {
  const page = await startGallery(demo);
  await setServer(page, 'Down');
  await page.reload();
  await expect.poll(async () => (await states(page)).slice(0, 4)).toEqual(Array(4).fill('loaded'));
  await press(page, 'Evict Highlights 1');
  await setServer(page, 'Slow');
  await page.getByRole('button', { name: 'Evicted' }).click();
  await expect(tiles(page).first().locator('[part=progress]')).toBeVisible();
  await expect(tiles(page).first()).toHaveAttribute('state', 'loaded');
});

test("the viewer's Evict, Clear and another tab's Evict show on the tiles, which stay empty @slow", async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(3));
  await press(page, '1.png');
  await expect(page.locator('#facts')).toContainText('8 × 8');
  await page.locator('dialog [name=evict]').click();
  await expect(page.locator('dialog output')).toHaveText('Evicted.');
  await expect(page.getByRole('button', { name: 'Download again' })).toBeVisible();
  await press(page, 'Close');
  expect(await states(page)).toEqual(['idle', 'loaded', 'loaded']);

  const stored = await demo.open('/stored');
  await expect(stored.locator('tbody .url')).toHaveText([
    '/avatar.jpg',
    '/photos/2.png',
    '/photos/3.png',
  ]);
  await press(stored, 'Evict /photos/2.png');
  await page.bringToFront();
  await expect(page.getByRole('button', { name: 'Evicted' })).toHaveCount(2);
  await stored.reload();
  await expect(stored.locator('tbody .url')).toHaveText(['/avatar.jpg', '/photos/3.png']);

  await press(page, 'Clear disk');
  await expect(page.locator('#toast')).toContainText('Cleared');
  await expect(page.getByRole('button', { name: 'Evicted' })).toHaveCount(3);
  await expect(stored.locator('tbody .url', { hasText: '/photos/' })).toHaveCount(0);
});

test('in the viewer, the arrow keys outlast Evict and Download again, and each message goes @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(2));
  await press(page, 'Clear disk');
  await page.getByRole('button', { name: 'Evicted' }).first().click();
  await expect(tiles(page).first()).toHaveAttribute('state', 'loaded');
  await press(page, '1.png');
  await expect(page.locator('#facts')).toContainText('8 × 8');
  await page.locator('dialog [name=evict]').click();
  await expect(page.locator('dialog output')).toHaveText('Evicted.');
  await press(page, 'Download again');
  expect(await page.locator('#toast, dialog output').allTextContents()).toEqual(['', '']);
  await expect(page.locator('dialog [name=evict]')).toBeFocused();
  await page.keyboard.press('ArrowRight');
  await expect(page.locator('dialog h2')).toHaveText('2.png');
});

test("an album's link leads to it, and a kept album never offers to be kept @full", async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(1));
  await page.locator('#albums a').click();
  await expect(page).toHaveURL(/#album-0$/);
  await press(page, 'Keep offline');
  await expect(page.getByText('Kept offline')).toBeVisible();
  await page.addInitScript(() => {
    window.offers = new Set();
    const look = () =>
      offers.add(document.querySelector('.album button:not([hidden])')?.textContent);
    new MutationObserver(look).observe(document, { subtree: true, childList: true });
  });
  await page.reload();
  await expect(page.getByText('Kept offline')).toBeVisible();
  expect(await page.evaluate(() => [...offers])).not.toContain('Keep offline');
});

test('Flaky says what it does, and a tile that has failed says why and can be tried again @full', async ({
  demo,
}) => {
  const folder = redPhotos(1);
  const page = await startGallery(demo, folder);
  await setServer(page, 'Flaky');
  await expect(page.locator('#toast')).toContainText('Half of all downloads fail');
  await setServer(page, 'Normal');
  await press(page, 'Evict 1.png');
  rmSync(join(folder, '1.png'));
  await page.getByRole('button', { name: 'Evicted' }).click();
  await expect(tiles(page)).toContainText(/the server answered \d+\. Press to try again/);
  redPhotos(1);
  await page.locator('.album .open').click();
  await expect(tiles(page)).toHaveAttribute('state', 'loaded');
});

test('a server that is suspended is out of reach, and Down locks no new visitor out @full', async ({
  demo,
}) => {
  await demo.start(redPhotos(1));
  await fetch(`${demo.server.url}network?mode=down`, { method: 'POST' });
  const page = await demo.open('/');
  await press(page, 'Set it to Normal');
  await expect(tiles(page)).toHaveAttribute('state', 'loaded');
  demo.server.suspend();
  await expect(page.locator('#network legend')).toContainText('out of reach');
  demo.server.goOn();
  await expect(page.getByLabel('Normal')).toBeChecked();
});

test('a picture that is changed on the server updates @full', async ({ demo }) => {
  const page = await startGallery(demo, redPhotos(2));
  await press(page, '1.png');
  await page.keyboard.press('ArrowLeft');
  await expect(page.locator('dialog h2')).toHaveText('2.png');
  await press(page, 'Change on the server');
  await expect(page.locator('dialog output')).toContainText('Changed on the server');
  await expect.poll(() => colours(tiles(page))).toEqual(['red', 'other']);
});

test('the switch follows the real server, and broken pictures recover on every page @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(2));
  await press(page, 'Clear disk');
  await expect(page.locator('#toast')).toContainText('Cleared');
  await demo.server.stop();
  await expect(page.getByLabel('Down', { exact: true })).toBeChecked();
  await page.getByLabel('Slow').click();
  await expect(page.locator('#toast')).toHaveText('The server is out of reach.');
  await expect(page.getByLabel('Down', { exact: true })).toBeChecked();

  await page.reload();
  await expect.poll(() => states(page)).toEqual(['error', 'error']);
  await demo.resume();
  await expect(page.getByLabel('Normal')).toBeChecked();
  await expect.poll(() => states(page)).toEqual(['loaded', 'loaded']);

  await press(page, 'Clear disk');
  await expect(page.locator('#toast')).toContainText('Cleared');
  await setServer(page, 'Down');
  await follow(page, 'Sizes');
  await expect(page.locator('#result')).toContainText('could not be shown');
  const map = await demo.open('/map');
  await expect(map.locator('#missing')).toContainText('not stored');
  await setServer(map, 'Normal');
  await expect(map.locator('.leaflet-tile-loaded').first()).toBeVisible();
  await page.bringToFront();
  await expect
    .poll(() => colours(page.locator('main img')).catch(() => []))
    .toEqual(['red', 'red']);
});

test('an album that is cut off counts what is stored, goes on later, and can be removed @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(80));
  const status = page.locator('.album .heading span');
  await setServer(page, 'Slow');
  await press(page, 'Keep offline');
  await expect(status).toHaveText(/^[1-9]\d* of 80 photos stored so far/);
  await setServer(page, 'Down');
  await expect(status).toContainText('Waiting for the server');
  const count = Number.parseInt(await status.textContent(), 10);
  expect(count).toBeLessThan(80);
  await expect(page.getByRole('button', { name: 'Remove' })).toBeVisible();

  await follow(page, 'Stored');
  await press(page, 'Photos');
  await expect(page.locator('#summary')).toHaveText(new RegExp(`^${count} images`));
  await setServer(page, 'Normal');
  await expect(page.locator('#summary')).toHaveText(/^80 images/);

  await follow(page, 'Gallery');
  await expect(status).toContainText('Kept offline');
  await expect(page.locator('#disk')).toContainText('80 pinned');
  await press(page, 'Remove');
  await expect(status).toHaveText('80 photos');
  await expect(page.locator('#disk')).toContainText(', 0 pinned');
});

test('after a deploy, a page that was not opened since is the new one offline @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(1));
  await demo.server.stop();
  await demo.start(redPhotos(2));
  await page.evaluate(async () => {
    const registration = await navigator.serviceWorker.ready;
    await registration.update();
  });
  const listed = async () => (await (await caches.match('/largest.json')).json()).length;
  await expect.poll(() => page.evaluate(listed)).toBe(2);
  // While a driver is attached, Chromium may never end a navigation that meets a takeover.
  const newestState = async () => {
    const { installing, waiting, active } = await navigator.serviceWorker.ready;
    return (installing ?? waiting ?? active).state;
  };
  await expect.poll(() => page.evaluate(newestState)).toBe('activated');
  await demo.server.stop();
  await follow(page, 'Sizes');
  await expect(page.locator('main img')).toHaveCount(2);
});

test('it is installable, opens on pictures and passes an accessibility check, on a phone and a desktop, light and dark @full', async ({
  demo,
  needs,
}) => {
  needs('emulation');
  const page = await startGallery(demo, redPhotos(3));
  const session = await page.context().newCDPSession(page);
  expect((await session.send('Page.getAppManifest')).errors).toEqual([]);
  expect((await session.send('Page.getInstallabilityErrors')).installabilityErrors).toEqual([]);

  await inEveryLook(page, async () => {
    await expectOnFirstScreen(tiles(page).first());
    await expectAccessible(page);
    await page.locator('.open').first().press('Enter');
    await expectNoViolations(page);
    await page.keyboard.press('Escape');
  });

  await setServer(page, 'Down');
  await addPhoto(page);
  await page.setViewportSize({ width: 320, height: 568 });
  await expect(page.locator('#uploads .badge')).toBeVisible();
  const badge = await page.locator('#uploads .badge').boundingBox();
  const mark = await page.locator('#uploads .mark').boundingBox();
  expect(mark.y).toBeGreaterThanOrEqual(badge.y + badge.height);
  await expectNoViolations(page);
});

test("a folder's images show, with their names as text @full", async ({ demo }) => {
  const folder = folderOf([]);
  const name = `<img src=x> 100% #1 'żółw'?.png`;
  await expect(startDemo({ folder })).rejects.toThrow('There are no images in');
  writeFileSync(join(folder, name), solid(RED));
  const page = await startGallery(demo, folder);
  expect(await states(page)).toEqual(['loaded']);
  await press(page, name);
  await expect(page.locator('dialog h2')).toHaveText(name);
});

test('real photographs show with the server stopped and the browser restarted @full', async ({
  demo,
}) => {
  const { length } = corpus('photos');
  test.skip(length === 0, NO_CORPUS);
  const lookAtAll = async (page) => {
    await expect(page.locator('.tile')).toHaveCount(length);
    for (const tile of await page.locator('.tile').all()) {
      await tile.scrollIntoViewIfNeeded();
      await expect(tile.locator('cached-image')).toHaveAttribute('state', 'loaded');
    }
  };
  await lookAtAll(await startGallery(demo, join(process.env.IMAGE_CORPUS, 'photos')));
  await demo.goOffline();

  const page = await openGallery(demo);
  await lookAtAll(page);
  await expect(page.locator('.badge')).toHaveText(Array(length).fill('disk'));
});
