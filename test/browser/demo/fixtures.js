import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Browser } from '../../support/browser.js';
import { startDemo } from '../../support/demo.js';
import { test as base, eventually, expect as quickly } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core'), 'utf8');

// The server paints each picture as it is asked for.
export const expect = quickly.configure({ timeout: 30_000 });

export const test = base.extend({
  demo: async ({ engine, hasBackForwardCache, needs }, use) => {
    needs('driver');
    test.setTimeout(240_000);
    const browser = Object.assign(new Browser(engine), { hasBackForwardCache });
    const demo = {
      uploads: test.info().outputPath('uploads'),
      /** With no folder it paints its pictures, which takes long. */
      async start(folder) {
        const port = demo.server && new URL(demo.server.url).port;
        demo.server = await startDemo({ folder, port, uploads: demo.uploads });
        demo.folder = folder;
      },
      /** Starts the stopped server as it was. */
      resume: () => demo.start(demo.folder),
      async open(path) {
        const page = await browser.newPage();
        await page.goto(new URL(path, demo.server.url).href);
        return page;
      },
      /** Stops the server and quits the browser, which leaves only what is stored. */
      async goOffline() {
        await demo.server.stop();
        await browser.quit();
      },
    };
    await use(demo);
    await browser.dispose();
    await demo.server?.stop();
  },
});

/** A folder with a file of these bytes under each name. */
export function folderOf(names, bytes) {
  const folder = test.info().outputPath('photos');
  mkdirSync(folder, { recursive: true });
  for (const name of names) writeFileSync(join(folder, name), bytes);
  return folder;
}

/** A folder of small red pictures: 1.png, 2.png and so on. */
export const redPhotos = (count) =>
  folderOf(
    Array.from({ length: count }, (_, i) => `${i + 1}.png`),
    solid(RED),
  );

/** Whether each picture is red. User B's copy of a red one is not red. */
export const colours = (images) =>
  images.evaluateAll((all) =>
    all.map((element) => {
      const picture = element.shadowRoot?.querySelector('[part=image]') ?? element;
      if (!picture.naturalWidth || !(picture instanceof Image)) return 'none';
      const context = new OffscreenCanvas(1, 1).getContext('2d');
      context.drawImage(picture, 0, 0, 1, 1);
      const [red, green, blue] = context.getImageData(0, 0, 1, 1).data;
      return red > Math.max(green, blue) ? 'red' : 'other';
    }),
  );

export async function signIn(page, user) {
  await page.getByLabel(`User ${user}`).click();
  await expect(page.locator('body')).toHaveAttribute('data-user', user.toLowerCase());
}

export const press = (page, name) =>
  page.getByRole('button', { name, exact: true }).first().click();

export const follow = (page, name) => page.getByRole('link', { name, exact: true }).click();

export async function setServer(page, name) {
  await page.getByLabel(name, { exact: true }).click();
  await eventually(() => page.evaluate(async () => (await fetch('/network')).text())).toBe(
    name.toLowerCase(),
  );
}

/** Runs a check on a phone and a desktop, light and dark. */
export async function inEveryLook(page, check) {
  await page.evaluate(AXE);
  for (const width of [320, 1280]) {
    for (const colorScheme of ['light', 'dark']) {
      await page.setViewportSize({ width, height: width === 320 ? 568 : 800 });
      await page.emulateMedia({ colorScheme });
      await check(page);
    }
  }
}

/** Checks the page, and on a phone also its menu and the size of all that can be pressed. */
export async function expectAccessible(page) {
  await expectNoViolations(page);
  if (!(await page.locator('#menu').isVisible())) return;
  await press(page, 'Menu');
  await expectNoViolations(page);
  await press(page, 'Close menu');
}

export async function expectNoViolations(page) {
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  expect(width).toBeLessThanOrEqual(page.viewportSize().width);
  const small = await page
    .locator(':is(button, a, input):visible')
    .evaluateAll((all) =>
      all
        .filter(
          ({ offsetWidth, offsetHeight }) =>
            innerWidth < 860 && Math.min(offsetWidth, offsetHeight) < 44,
        )
        .map(({ outerHTML }) => outerHTML),
    );
  expect(small).toEqual([]);
  const violations = await page.evaluate(async () =>
    (await axe.run()).violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
  );
  expect(violations).toEqual([]);
}

/** Expects half of a picture, at least, on the first screen. */
export async function expectOnFirstScreen(picture) {
  await picture.page().evaluate(() => scrollTo(0, 0));
  await expect(picture).toBeInViewport({ ratio: 0.5 });
}
