import { expect, follow, press, redPhotos, test } from './fixtures.js';
import { addPhoto, startGallery } from './gallery.js';

test.use({ hasBackForwardCache: true });

test("after a sign-out, Back shows nothing of the last user's @slow", async ({ demo, needs }) => {
  needs('emulation');
  const page = await startGallery(demo, redPhotos(1));
  await addPhoto(page);
  await expect(page.locator('#uploads .evict')).toBeVisible();
  await page.evaluate(() =>
    addEventListener('pageshow', () => {
      const pictures = [...document.querySelectorAll('cached-image')];
      const seen = pictures.filter((each) => each.checkVisibility({ visibilityProperty: true }));
      localStorage.seenAfterBack = seen.length;
    }),
  );
  await follow(page, 'Stored');
  await press(page, 'Sign out');
  await expect(page.locator('body')).toHaveAttribute('data-user', 'nobody');
  const other = await demo.open('/stored');
  await page.bringToFront();
  await page.evaluate(() => history.back());
  await expect.poll(() => other.evaluate(() => localStorage.seenAfterBack)).toBe('0');
  await expect(page.getByRole('heading', { name: 'You are signed out' })).toBeVisible();
});
