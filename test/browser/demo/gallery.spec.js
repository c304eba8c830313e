import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDemo } from '../../support/demo.js';
import { eventually } from '../../support/fixtures.js';
import { BLUE, corpus, NO_CORPUS, RED, solid } from '../../support/pictures.js';
import {
  expect,
  expectAccessible,
  folderOf,
  inEveryLook,
  press,
  setServer,
  test,
} from './fixtures.js';

const tiles = (page) => page.locator('li cached-image');
const states = (page) =>
  tiles(page).evaluateAll((all) => all.slice(0, 6).map(({ state }) => state));
const looks = (image) =>
  image.evaluate((element) => {
    const picture = element.shadowRoot.querySelector('img[part=image]');
    if (!picture) return undefined;
    const context = new OffscreenCanvas(8, 8).getContext('2d');
    context.drawImage(picture, 0, 0, 8, 8);
    return context.getImageData(0, 0, 8, 8).data.join();
  });

async function settled(page) {
  await expect(tiles(page).first()).toHaveAttribute('state', /loaded|error/);
  await expect(page.locator('[state=loading]')).toHaveCount(0);
}

async function openGallery(demo) {
  const page = await demo.open('/');
  await settled(page);
  return page;
}

async function startGallery(demo, options) {
  await demo.start(options);
  return openGallery(demo);
}

test('with the server stopped and the browser restarted every picture shows, until it is evicted @slow', async ({
  demo,
}) => {
  await startGallery(demo);
  await demo.goOffline();

  const page = await openGallery(demo);
  expect(await states(page)).toEqual(Array(6).fill('loaded'));
  await expect(page.locator('.badge').first()).toHaveText('disk');
  await press(page, 'Evict Highlights 2');
  await eventually(() => states(page)).toEqual(['loaded', 'error', ...Array(4).fill('loaded')]);
});

test('two users get different pictures, and a picture changed on the server updates @full', async ({
  demo,
}) => {
  const page = await startGallery(demo);
  const first = tiles(page).first();
  const seen = [];
  const expectAnother = async () => {
    await expect.poll(async () => ![undefined, ...seen].includes(await looks(first))).toBe(true);
    seen.push(await looks(first));
  };
  await expectAnother();
  await page.getByLabel('User B').check();
  await expectAnother();
  await press(page, 'Highlights 1');
  await press(page, 'Change on the server');
  await expectAnother();
});

test('an album that is kept offline opens while the server is down @full', async ({ demo }) => {
  const page = await startGallery(demo);
  await press(page, 'Keep offline');
  await expect(page.getByText('Kept offline')).toBeVisible();
  await expect(page.locator('#disk')).toContainText('24 pinned');
  await setServer(page, 'Down');
  await page.reload();
  await settled(page);
  await press(page, 'Highlights 1');
  await page.keyboard.press('ArrowLeft');
  await expect(page.locator('dialog h2')).toHaveText('Highlights 24');
  await expect(page.locator('dialog output')).toContainText('from disk');
  await page.keyboard.press('Escape');

  await press(page, 'Clear disk');
  await expect(tiles(page).first()).toHaveAttribute('state', 'error');
  await setServer(page, 'Slow');
  await expect(page.locator('[part=progress]:visible').first()).toBeVisible();
  await expect(tiles(page).first()).toHaveAttribute('state', 'loaded');
});

test('it is installable and passes an accessibility check, on a phone and a desktop, light and dark @full', async ({
  demo,
  needs,
}) => {
  needs('emulation');
  const page = await startGallery(demo);
  const session = await page.context().newCDPSession(page);
  expect((await session.send('Page.getAppManifest')).errors).toEqual([]);
  expect((await session.send('Page.getInstallabilityErrors')).installabilityErrors).toEqual([]);

  // The other albums repeat the first one's markup two thousand times.
  await page
    .locator('.album + .album ul')
    .evaluateAll((lists) => lists.map((list) => list.remove()));
  await inEveryLook(page, async () => {
    await expectAccessible(page);
    await page.locator('.open').first().press('Enter');
    await expectAccessible(page);
    await page.keyboard.press('Escape');
  });
});

test("a folder's images show, with their names as text @full", async ({ demo }) => {
  const folder = folderOf([]);
  const name = `<img src=x> 100% #1 'żółw'?.png`;
  await expect(startDemo({ folder })).rejects.toThrow('There are no images in');
  writeFileSync(join(folder, name), solid(RED));
  const page = await startGallery(demo, { folder });
  expect(await states(page)).toEqual(['loaded']);
  await press(page, name);
  await expect(page.locator('dialog h2')).toHaveText(name);
});

test('real photographs show with the server stopped and the browser restarted, until one is evicted @full', async ({
  demo,
}) => {
  const { length } = corpus('photos');
  test.skip(length === 0, NO_CORPUS);
  const lookAtAll = async (page) => {
    await expect(tiles(page)).toHaveCount(length);
    for (const tile of await tiles(page).all()) {
      await tile.scrollIntoViewIfNeeded();
      await expect(tile).toHaveAttribute('state', 'loaded');
    }
  };
  await lookAtAll(await startGallery(demo, { folder: join(process.env.IMAGE_CORPUS, 'photos') }));
  await demo.goOffline();

  const page = await openGallery(demo);
  await lookAtAll(page);
  await expect(page.locator('.badge')).toHaveText(Array(length).fill('disk'));
  await page.locator('.evict').last().click();
  await expect(tiles(page).last()).toHaveAttribute('state', 'error');
  await expect(page.locator('[state=error]')).toHaveCount(1);
});

test('a photo that is added with no server shows, waits over a restart, and is then uploaded @slow', async ({
  demo,
}) => {
  const folder = folderOf(['a.png'], solid(RED));
  const picked = solid(BLUE, { width: 90 });
  let page = await startGallery(demo, { folder });
  await demo.server.stop();
  await page
    .locator('#uploads input')
    .setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer: picked });
  const expectWaiting = async () => {
    await expect(page.locator('#uploads cached-image')).toHaveJSProperty('naturalWidth', 90);
    await expect(page.locator('#uploads .mark')).toBeVisible();
  };
  await expectWaiting();
  await demo.goOffline();
  page = await openGallery(demo);
  await expectWaiting();

  await demo.start({ folder, port: new URL(demo.server.url).port });
  await expect(page.locator('#uploads .mark')).toBeHidden();
  const [path] = await (await fetch(`${demo.server.url}uploads.json`)).json();
  const uploaded = await (await fetch(new URL(path, demo.server.url))).arrayBuffer();
  expect(Buffer.from(uploaded)).toEqual(picked);
  await page.getByLabel('User B').check();
  await expect(page.locator('#uploads li')).toHaveCount(0);
});
