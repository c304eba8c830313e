import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Browser } from '../../support/browser.js';
import { startDemo } from '../../support/demo.js';
import { test as base, eventually, expect as quickly } from '../../support/fixtures.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core'), 'utf8');

// The server paints each picture as it is asked for.
export const expect = quickly.configure({ timeout: 90_000 });

export const test = base.extend({
  demo: async ({ engine, needs }, use) => {
    needs('driver');
    test.setTimeout(240_000);
    const browser = new Browser(engine);
    const demo = {
      async start(options) {
        demo.server = await startDemo(options);
      },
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

export const press = (page, name) =>
  page.getByRole('button', { name, exact: true }).first().click();

export const follow = (page, name) => page.getByRole('link', { name, exact: true }).click();

export async function setServer(page, name) {
  await page.getByLabel(name, { exact: true }).check();
  await eventually(() => page.evaluate(async () => (await fetch('/network')).text())).toBe(
    name.toLowerCase(),
  );
}

/** Runs a check on a phone and a desktop, light and dark. */
export async function inEveryLook(page, check) {
  await page.evaluate(AXE);
  for (const width of [375, 1280]) {
    for (const colorScheme of ['light', 'dark']) {
      await page.setViewportSize({ width, height: 800 });
      await page.emulateMedia({ colorScheme });
      await check(page);
    }
  }
}

export async function expectAccessible(page) {
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  expect(width).toBeLessThanOrEqual(page.viewportSize().width);
  const violations = await page.evaluate(async () =>
    (await axe.run()).violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
  );
  expect(violations).toEqual([]);
}
