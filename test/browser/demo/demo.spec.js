import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Browser } from '../../support/browser.js';
import { startDemo } from '../../support/demo.js';
import { test as base, eventually, expect as quickly } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';

// The server paints each picture as it is asked for.
const expect = quickly.configure({ timeout: 90_000 });

const test = base.extend({
  demo: async ({ engine, needs }, use) => {
    needs('driver');
    test.setTimeout(240_000);
    const browser = new Browser(engine);
    const demo = {
      browser,
      async start(options) {
        demo.server = await startDemo(options);
        return demo.open();
      },
      async open() {
        const page = await browser.newPage();
        await page.goto(demo.server.url);
        await settled(page);
        return page;
      },
    };
    await use(demo);
    await browser.dispose();
    await demo.server?.stop();
  },
});

const tiles = (page) => page.locator('li cached-image');
const states = (page) =>
  tiles(page).evaluateAll((all) => all.slice(0, 6).map(({ state }) => state));
const looks = (image) =>
  image.evaluate((element) => element.shadowRoot.querySelector('canvas')?.toDataURL());
const press = (page, name) => page.getByRole('button', { name, exact: true }).first().click();

async function settled(page) {
  await expect(tiles(page).first()).toHaveAttribute('state', /loaded|error/);
  await expect(page.locator('[state=loading]')).toHaveCount(0);
}

async function setServer(page, name) {
  await page.getByLabel(name, { exact: true }).check();
  await eventually(() => page.evaluate(async () => (await fetch('/network')).text())).toBe(
    name.toLowerCase(),
  );
}

test('with the server stopped and the browser restarted every picture shows, until it is evicted', async ({
  demo,
}) => {
  await demo.start();
  await demo.server.stop();
  await demo.browser.quit();

  const page = await demo.open();
  expect(await states(page)).toEqual(Array(6).fill('loaded'));
  await expect(page.locator('.badge').first()).toHaveText('disk');
  await press(page, 'Evict Highlights 2');
  await eventually(() => states(page)).toEqual(['loaded', 'error', ...Array(4).fill('loaded')]);
});

test('two users get different pictures, and a picture changed on the server updates', async ({
  demo,
}) => {
  const page = await demo.start();
  const first = tiles(page).first();
  const seen = [await looks(first)];
  const expectAnother = async () => {
    await expect.poll(async () => ![undefined, ...seen].includes(await looks(first))).toBe(true);
    seen.push(await looks(first));
  };
  await page.getByLabel('User B').check();
  await expectAnother();
  await press(page, 'Highlights 1');
  await press(page, 'Change on the server');
  await expectAnother();
});

test('an album that is kept offline opens while the server is down', async ({ demo }) => {
  const page = await demo.start();
  await press(page, 'Keep offline');
  await expect(page.getByText('Kept offline')).toBeVisible();
  await expect(page.locator('#disk')).toContainText('24 pinned');
  await setServer(page, 'Down');
  await page.reload();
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

test('it is installable and passes an accessibility check, on a phone and a desktop, light and dark', async ({
  demo,
  needs,
}) => {
  needs('emulation');
  const page = await demo.start();
  const session = await page.context().newCDPSession(page);
  expect((await session.send('Page.getAppManifest')).errors).toEqual([]);
  expect((await session.send('Page.getInstallabilityErrors')).installabilityErrors).toEqual([]);

  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core'), 'utf8'));
  // The other albums repeat the first one's markup two thousand times.
  await page
    .locator('.album + .album ul')
    .evaluateAll((lists) => lists.map((list) => list.remove()));
  const violations = () =>
    page.evaluate(async () =>
      (await axe.run()).violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
    );
  for (const [width, colorScheme] of [
    [375, 'light'],
    [375, 'dark'],
    [1280, 'light'],
    [1280, 'dark'],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
      width,
    );
    expect(await violations()).toEqual([]);
    await page.locator('.open').first().press('Enter');
    expect(await violations()).toEqual([]);
    await page.keyboard.press('Escape');
  }
});

test("a folder's images show, with their names as text", async ({ demo }, info) => {
  const folder = info.outputPath('photos');
  const name = `<img src=x> 100% #1 'żółw'?.png`;
  mkdirSync(folder, { recursive: true });
  await expect(startDemo({ folder })).rejects.toThrow('There are no images in');
  writeFileSync(join(folder, name), solid(RED));
  const page = await demo.start({ folder });
  expect(await states(page)).toEqual(['loaded']);
  await press(page, name);
  await expect(page.locator('dialog h2')).toHaveText(name);
});
