import { eventually } from '../support/fixtures.js';
import { hasKeptPage } from '../support/kept.js';

/** By browser, the page that `visit` opened last. */
const lastPages = new WeakMap();

/**
 * Opens an app that has its control in `window.images`, and waits for the worker. `complaints` gets
 * the console's warnings and errors.
 */
export async function visit(profile, url, { pixelRatio = 1, width = 1000, complaints } = {}) {
  const page = await profile.newPage();
  page.on('console', (message) => {
    if (/warning|error/.test(message.type())) complaints?.push(message.text());
  });
  if (pixelRatio !== 1 || width !== 1000) {
    const session = await page.context().newCDPSession(page);
    const screen = { width, height: 700, deviceScaleFactor: pixelRatio, mobile: false };
    await session.send('Emulation.setDeviceMetricsOverride', screen);
  }
  await page.goto(url);
  await page.waitForFunction(() => window.images && navigator.serviceWorker.controller);
  lastPages.set(profile, page);
  return page;
}

/** Waits for the page cache, if the page's worker has one. */
async function untilKept(page) {
  const hasPageCache = async () => {
    const worker = await (await fetch(navigator.serviceWorker.controller.scriptURL)).text();
    return /keepPages|pages\.js/.test(worker);
  };
  // The test may have closed the page or left the app, or stopped the server.
  if (!(await page?.evaluate(hasPageCache).catch(() => false))) return;
  await eventually(() => page.evaluate(hasKeptPage)).toBe(true);
}

/** The servers refuse connections, the HTTP cache is empty, and the next page restarts the browser. */
export async function goOffline(profile, ...servers) {
  await untilKept(lastPages.get(profile));
  await Promise.all(servers.map((server) => server.stop()));
  await profile.quit();
}

export const disk = (page) => page.evaluate(async () => (await images.stats()).disk);

export const isStored = (page, url) =>
  page.evaluate(async (url) => (await images.status(url)).stored, url);

/**
 * Waits on what the `<img>` with this `alt` shows: `'broken'`, or the `url` that it chose, the
 * `width` of the file in pixels, and its `colour`. The image must be of the page's origin.
 */
export const picture = (page, alt) =>
  eventually(() =>
    page.getByAltText(alt, { exact: true }).evaluate(async (image) => {
      if (!image.complete) return 'loading';
      if (image.naturalWidth === 0) return 'broken';
      // With a `srcset`, `naturalWidth` is not in the file's pixels.
      const plain = Object.assign(new Image(), { src: image.currentSrc });
      await plain.decode();
      const context = new OffscreenCanvas(1, 1).getContext('2d');
      context.drawImage(image, 0, 0, 1, 1);
      const colour = [...context.getImageData(0, 0, 1, 1).data].map((v) => (v > 127 ? 255 : 0));
      const url = image.currentSrc.replace(location.origin, '');
      return { url, width: plain.naturalWidth, colour };
    }),
  );
