// The same page with no worker is the measure of what a page is owed.
import { expect } from './fixtures.js';
import { RED, solid } from './pictures.js';

/** A picture that is told by its width, which even an opaque one shows. */
export const wide = (width) => solid(RED, { width });

/** Runs in the page. The widths that a new document shows, with 0 for a broken image. */
async function widthsInNewDocument(urls, attributes) {
  const src = `${window.appPath ?? '/'}empty`;
  // WebKit's tabs are frames, so there a frame with a URL would be a page that has named no user.
  const source = window === top ? { src } : { srcdoc: '' };
  const frame = Object.assign(document.createElement('iframe'), source);
  await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
  const show = (src) =>
    new Promise((resolve) => {
      const image = Object.assign(frame.contentDocument.createElement('img'), attributes);
      image.onload = () => resolve(image.naturalWidth);
      image.onerror = () => resolve(0);
      image.src = src;
    });
  const widths = await Promise.all(urls.map(show));
  frame.remove();
  return widths;
}

export const viewAll = (tab, urls, attributes = {}) =>
  tab.run(widthsInNewDocument, urls, attributes);

/** One visit to a page with this image. */
export const view = async (tab, url, attributes) => (await viewAll(tab, [url], attributes))[0];

/** The width of what a `fetch()` gives, or its status if that is no success. */
export const fetchWidth = (tab, url, init = {}) =>
  tab.run(
    async (url, init) => {
      const response = await fetch(url, init).catch(() => {});
      if (!response?.ok) return `status ${response?.status}`;
      return new DataView(await response.arrayBuffer()).getUint32(16);
    },
    url,
    init,
  );

export const setCookie = (tab, user) =>
  tab.run((user) => Reflect.set(document, 'cookie', `user=${user}; path=/`), user);

/**
 * Plays a scenario with no worker and then with ours, each under a folder of its own, and expects
 * the same of both. Gives that result.
 */
export async function sameAsNoWorker(site, scenario) {
  const control = await scenario(await site.blank(), '/bare');
  expect(await scenario(await site.open(), '/ours')).toEqual(control);
  return control;
}
