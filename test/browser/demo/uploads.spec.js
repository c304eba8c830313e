import sharp from 'sharp';
import { BLUE, solid } from '../../support/pictures.js';
import { expect, follow, press, redPhotos, setServer, signIn, test } from './fixtures.js';
import {
  addPhoto,
  expectWaiting,
  openGallery,
  PICKED,
  startGallery,
  uploadsOf,
} from './gallery.js';

/** One red pixel. */
const BMP = Buffer.from(
  '424d3a0000000000000036000000280000000100000001000000010018000000000004000000000000000000000000000000000000000000ff00',
  'hex',
);

test('a photo that is added with no server outlasts Clear and a restart, and any page sends it @full', async ({
  demo,
}) => {
  let page = await startGallery(demo, redPhotos(1));
  await demo.server.stop();
  await addPhoto(page);
  await expectWaiting(page);
  await press(page, 'Clear disk');
  await expect(page.locator('#toast')).toContainText('Unsent photos still wait');
  await expectWaiting(page);
  await demo.goOffline();

  page = await openGallery(demo);
  await expectWaiting(page);
  await follow(page, 'Stored');
  await expect(page.locator('#unsent')).toHaveText('1 photo unsent');
  await demo.resume();
  await expect(page.locator('#unsent')).toBeEmpty();
  expect(await uploadsOf(demo, 'a')).toEqual([PICKED]);
});

test("no Evict and nobody's Clear removes a waiting photo, but a confirmed Discard does @full", async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(1));
  await setServer(page, 'Down');
  await addPhoto(page);
  await expectWaiting(page);

  await page.locator('#uploads .open').click();
  await page.locator('dialog [name=evict]').click();
  await expect(page.locator('dialog output')).toContainText('still waits');
  await press(page, 'Close');
  await expectWaiting(page);

  await signIn(page, 'B');
  await expect(page.locator('#uploads li')).toHaveCount(0);
  await press(page, 'Clear disk');
  await expect(page.locator('#toast')).toHaveText('Cleared your pictures, albums and map areas.');
  await signIn(page, 'A');
  await expectWaiting(page);

  await follow(page, 'Stored');
  await page.getByRole('button', { name: 'Evict /uploads/' }).click();
  await expect(page.locator('#toast')).toContainText('still waits');
  await press(page, 'Yours');
  await press(page, 'Evict all with this prefix');
  await expect(page.locator('#toast')).toContainText('unsent photos get theirs back');
  await follow(page, 'Gallery');
  await expectWaiting(page);

  page.once('dialog', (dialog) => dialog.dismiss());
  await press(page, 'Discard');
  await page.reload();
  await expectWaiting(page);
  page.once('dialog', (dialog) => dialog.accept());
  await press(page, 'Discard');
  await expect(page.locator('#uploads li')).toHaveCount(0);
  await expect(page.locator('#unsent')).toBeEmpty();
});

test('a photo that the server refuses stays with the reason, and a file that is no picture is named @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(1));
  await addPhoto(page, 'notes.txt', Buffer.from('Buy milk'));
  await expect(page.locator('#toast')).toHaveText(
    'notes.txt was not added. It is not a picture, or it is damaged.',
  );
  await addPhoto(page, 'red.bmp', BMP);
  await expect(page.locator('#uploads .mark')).toContainText('does not take this format');
  await addPhoto(page);
  await expect.poll(() => uploadsOf(demo, 'a')).toEqual([PICKED]);
  await page.reload();
  await expect(page.locator('#uploads .mark')).toHaveText([/does not take this format/, '']);
  await expect(page.locator('#uploads .thumb[state=loaded]')).toHaveCount(2);
});

test('a photo that this browser cannot show says so @full', async ({ demo, engine }) => {
  test.skip(engine === 'webkit', 'It may have a decoder for TIFF.');
  const page = await startGallery(demo, redPhotos(1));
  await addPhoto(page, 'scan.tiff', await sharp(PICKED).tiff().toBuffer());
  const text = 'This browser cannot show this format.';
  await expect(page.locator('#uploads .thumb')).toContainText(text);
  await page.locator('#uploads .open').click();
  await expect(page.locator('dialog cached-image')).toContainText(text);
});

test('an upload shows its progress @full', async ({ demo }) => {
  const page = await startGallery(demo, redPhotos(1));
  await setServer(page, 'Slow');
  await addPhoto(page, 'a.png', solid(BLUE, { bytes: 3_000_000 }));
  await expect(page.locator('#uploads .mark')).toHaveText('Uploading…');
  await expect(page.getByRole('progressbar', { name: 'Uploaded' })).toBeVisible();
  await expect(page.locator('#unsent')).toBeEmpty();
  expect(await uploadsOf(demo, 'a')).toHaveLength(1);
});

test('the server keeps an upload over its restart, and says that it will not change it @full', async ({
  demo,
}) => {
  const page = await startGallery(demo, redPhotos(1));
  await addPhoto(page);
  await expect(page.locator('#uploads .evict')).toBeVisible();
  await demo.server.stop();
  await demo.resume();
  await press(page, 'Evict Your photo');
  await expect(page.locator('#toast')).toHaveText('Evicted.');
  await page.reload();
  await expect(page.locator('#uploads .badge')).toHaveText('network');
  await expect(page.locator('#uploads .thumb')).toHaveJSProperty('naturalWidth', 90);

  await press(page, 'Your photo');
  await press(page, 'Change on the server');
  await expect(page.locator('dialog output')).toHaveText(
    'The server never changes a photo that you have added.',
  );
});
