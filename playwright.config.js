import { defineConfig } from '@playwright/test';

const ENGINES = ['chromium', 'firefox', 'webkit'];
/** These wait out timeouts, restart the browser, or push many pixels. `npm test` leaves them out. */
const SLOW = [
  /@slow/,
  /(released|saved-stores|lifecycle|storage-faults|large-store|cors-discovery)\.spec/,
  /(decoding|file-ends|quality|true-renditions|size-of|pressure|beside-img|scrolling)\.spec/,
];

const browser = (name, engine, more) => ({
  name,
  testDir: 'test/browser',
  use: { engine },
  ...more,
});
const promises = (name, engine, testMatch) => ({
  name,
  testDir: 'test/promises',
  testMatch,
  use: { engine },
  timeout: 0,
  retries: 0,
});
const toolchains = (name, more) => ({
  name,
  testDir: 'test/toolchains',
  timeout: 300_000,
  ...more,
});

export default defineConfig({
  timeout: 60_000,
  expect: { timeout: 15_000 },
  forbidOnly: !!process.env.CI,
  // Real browsers on a busy machine hiccup. A test that needs its second try is listed as flaky.
  // Those of users, eviction and pins call `noRetries`.
  retries: process.env.CI ? 1 : 0,
  // Many tests mostly wait, so there is one more than the two cores that CI has.
  workers: 3,
  reporter: [['list'], ['./test/support/skips.js']],
  projects: [
    // These run for a set time, so they go first and the others fill the cores.
    ...ENGINES.map((engine) => promises(`promises-${engine}`, engine, 'promises.spec.js')),
    ...ENGINES.map((engine) => ({
      ...promises(`pages-${engine}`, engine, 'differential.spec.js'),
      testDir: 'test/pages',
    })),
    promises('soak', 'chromium', 'soak.spec.js'),
    browser('chromium', 'chromium', { grepInvert: SLOW }),
    browser('slow', 'chromium', { grep: SLOW }),
    browser('firefox', 'firefox'),
    browser('webkit', 'webkit'),
    toolchains('pack', { testMatch: 'pack.setup.js' }),
    toolchains('toolchains', { dependencies: ['pack'], workers: 2 }),
  ],
});
