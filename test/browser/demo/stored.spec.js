import { RED, solid } from '../../support/pictures.js';
import {
  expect,
  expectAccessible,
  expectOnFirstScreen,
  folderOf,
  inEveryLook,
  press,
  test,
} from './fixtures.js';

const named = (letter, count) => Array.from({ length: count }, (_, i) => `${letter}${i + 10}.png`);

/** Starts the demo on 55 photos named a…, and 5 named b…, and pins them all. */
async function storePhotos(demo) {
  await demo.start(folderOf([...named('a', 55), ...named('b', 5)], solid(RED, { bytes: 2048 })));
  const gallery = await demo.open('/');
  await press(gallery, 'Keep offline');
  await expect(gallery.getByText('Kept offline')).toBeVisible();
}

test('after a restart with no server, images are listed in pages, filtered, evicted and explained @full', async ({
  demo,
}) => {
  await storePhotos(demo);
  await demo.goOffline();

  const page = await demo.open('/stored');
  const [summary, urls] = [page.locator('#summary'), page.locator('tbody .url')];
  const filter = page.getByLabel('URL begins with');
  await expect(urls).toHaveCount(50);
  await expect(page.locator('#evict-all')).toBeDisabled();
  await filter.fill('/photos/');
  await expect(summary).toHaveText('60 images, 120 kB');
  await press(page, 'Next');
  await expect(urls).toHaveCount(10);
  await expect(page.locator('tbody tr:last-child > *')).toHaveText([
    '/photos/b14.png',
    '2 kB',
    'image/png',
    'photos',
    /\d:\d\d/,
    'Evict',
  ]);
  await press(page, 'Evict /photos/b14.png');
  await expect(urls).toHaveCount(9);

  await filter.fill('/photos/#');
  await expect(summary).toContainText('The prefix must be');
  await expect(page.locator('#evict-all')).toBeDisabled();
  await filter.fill('/photos/a');
  await expect(summary).toContainText('55 images');
  await press(page, 'Evict all with this prefix');
  await expect(summary).toHaveText('Nothing with this prefix.');
  await press(page, 'Photos');
  await expect(urls).toHaveText(named('/photos/b', 4));

  const explanations = {
    '/photos/b10.png': 'Shows offline. It is stored.',
    '/photos/c.png': /^Does not show offline. It is not stored: nothing has shown it/,
    '/style.css': /^That is one of the app's own files/,
    'http://': /^That is not a URL/,
    'what is this?': /^That is not a URL/,
  };
  for (const [url, text] of Object.entries(explanations)) {
    await page.getByLabel('Would this image show offline?').fill(url);
    await expect(page.locator('#explain output')).toHaveText('');
    await press(page, 'Explain');
    await expect(page.locator('#explain output')).toHaveText(text);
  }
});

test('the list passes an accessibility check @full', async ({ demo, needs }) => {
  needs('emulation');
  await storePhotos(demo);
  const page = await demo.open('/stored');
  await expect(page.locator('tbody tr')).toHaveCount(50);
  await inEveryLook(page, async () => {
    await expectOnFirstScreen(page.locator('tbody tr').first());
    await expectAccessible(page);
  });
});
