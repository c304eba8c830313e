import { test as base, expect } from '@playwright/test';
import { Browser } from './browser.js';
import { Site } from './site.js';

export { expect };

/** What some engines, or the ways to drive them, lack. */
const FEATURES = {
  stopping: ['a command that stops a service worker', 'firefox', 'webkit'],
  quota: ['a command that overrides the quota', 'firefox', 'webkit'],
  emulation: ['commands that emulate page and device states', 'firefox', 'webkit'],
  back: ['a driver that follows a page out of the back/forward cache', 'firefox', 'webkit'],
  blobFiles: ["Chromium's files for large IndexedDB values", 'firefox', 'webkit'],
  paintTiming: ['Largest Contentful Paint', 'webkit'],
  decoder: ['ImageDecoder', 'webkit'],
  driver: ['a driver with input and screenshots on a lasting profile', 'webkit'],
};

export const test = base.extend({
  engine: ['chromium', { scope: 'worker', option: true }],

  hasBackForwardCache: [false, { scope: 'worker', option: true }],

  profile: [
    async ({ engine, hasBackForwardCache }, use) => {
      const browser = Object.assign(new Browser(engine), { hasBackForwardCache });
      await use(browser);
      await browser.dispose();
    },
    { scope: 'worker' },
  ],

  site: async ({ profile }, use) => {
    const site = await Site.create(profile);
    await use(site);
    const problems = await site.close();
    expect(problems, 'unhandled errors').toEqual([]);
  },

  origin: ({ site }, use) => use(site.origin),

  /** Skips the test where the engine lacks a feature, and says which. */
  needs: ({ engine }, use) =>
    use((name) => {
      const [feature, ...lacking] = FEATURES[name];
      test.skip(lacking.includes(engine), `it lacks ${feature}`);
    }),
});

/**
 * For a file about users, eviction, pins, the worker's life, storage faults or saved stores. There
 * a test that fails once has found a race.
 */
export const noRetries = () => test.describe.configure({ retries: 0 });

/** Waits until a value satisfies the matcher that follows. */
export const eventually = (read) => expect.poll(read, { intervals: [20, 50, 100] });

export async function expectTrueTotals(tab) {
  await tab.disk();
  const { claimed, counted, errors } = await tab.recount();
  expect(claimed).toEqual(counted);
  expect(errors).toEqual({ nobodys: 0, pinned: 0 });
  return counted;
}

/** A promise that a test resolves when it is ready. */
export function gate() {
  let resolve;
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}
