import { photo, RED, solid } from '../../support/pictures.js';
import {
  expect,
  expectAccessible,
  expectOnFirstScreen,
  folderOf,
  follow,
  inEveryLook,
  press,
  test,
} from './fixtures.js';

const photos = () =>
  folderOf([`<b> 100%, #1?.png`, 'two.png'], solid(RED, { width: 1200, height: 900 }));

/** The widths in pixels of the files shown. With `srcset`, `naturalWidth` would not tell. */
const widths = (page) =>
  page.locator('main img').evaluateAll((images) =>
    Promise.all(
      images.map(async ({ currentSrc }) => {
        const image = Object.assign(new Image(), { src: currentSrc });
        await image.decode();
        return image.naturalWidth;
      }),
    ),
  );

test('the generated photos are resized, and show offline after a restart @full', async ({
  demo,
}) => {
  await demo.start();
  const first = await demo.open('/sizes');
  // The server paints twelve camera-sized photos, and the worker resizes each.
  await expect(first.locator('#result')).toHaveText(/^12 photos in .* with downloading/, {
    timeout: 120_000,
  });
  await demo.goOffline();

  const page = await demo.open('/sizes');
  await expect(page.locator('#result')).toHaveText(/^12 photos in/);
  expect(await widths(page)).toEqual(Array(12).fill(240));
});

test("a folder's photos are timed as both kinds, and a failure is not timed @full", async ({
  demo,
}) => {
  await demo.start(photos());
  const page = await demo.open('/sizes?show=originals');
  const result = page.locator('#result');
  await expect(result).toContainText('with downloading');
  expect(await widths(page)).toEqual([1200, 1200]);
  await expect(page.locator('.badge')).toHaveText(['network', 'network']);
  const downloadTime = await page.locator('#originals-download').textContent();

  await follow(page, 'Sized URLs');
  await expect(result).toContainText('resized from stored originals');
  expect(await widths(page)).toEqual([240, 240]);
  await press(page, 'Measure again');
  await expect(result).toContainText('all from the store');
  await expect(page.locator('.badge')).toHaveText(['disk', 'disk']);

  await demo.server.stop();
  await press(page, 'Evict and measure');
  await expect(result).toHaveText('Not timed: 2 of 2 photos could not be shown.');
  await expect(page.locator('#timings td:is([id^=originals], [id^=sized])')).toHaveText([
    ...[downloadTime, '–'],
    ...[/\d/, '–'],
    /\d/,
    ...['–', /\d/],
  ]);
});

test('with no cache, the photos are timed and none is stored @full', async ({ demo }) => {
  await demo.start(photos());
  const page = await demo.open('/sizes?show=uncached');
  await expect(page.locator('#result')).toContainText('The first came after');
  await expect(page.locator('#uncached-first')).toHaveText(/\d/);
  await follow(page, 'Stored');
  await expect(page.locator('#summary')).toHaveText('Nothing yet.');
});

test('with sizeOf, small copies have the natural size of their originals @full', async ({
  demo,
}) => {
  await demo.start(folderOf(['one.jpg'], await photo(RED)));
  const page = await demo.open('/sizes?show=size-of');
  await expect(page.locator('#result')).toContainText('1 photo in');
  expect(await widths(page)).toEqual([2400]);
  await page.goto(`${demo.server.url}stored`);
  const originalKb = Math.ceil((await photo(RED)).length / 1024);
  await expect(page.locator('tbody .url')).toHaveText(['/photos/one.jpg']);
  expect(Number.parseInt(await page.locator('tbody .size').textContent(), 10)).toBeGreaterThan(
    originalKb,
  );
});

test('the sizes page passes an accessibility check @full', async ({ demo, needs }) => {
  needs('emulation');
  await demo.start(photos());
  const page = await demo.open('/sizes');
  await expect(page.locator('#result')).toContainText('2 photos in');
  await inEveryLook(page, async () => {
    await expectOnFirstScreen(page.locator('main img').first());
    await expectAccessible(page);
  });
});
