import { defineConfig } from '@playwright/test';

/** `.ci/run --full` sets it. */
const { FULL } = process.env;
const ENGINES = ['chromium', 'firefox', 'webkit'];
/** These wait out timeouts, restart the browser, or push many pixels. `npm test` leaves them out. */
const SLOW = [
  /@slow|@full/,
  /(migrations|saved-stores|saved-apps|lifecycle|storage-faults|large-store|cors-discovery)\.spec/,
  /(decoding|file-ends|quality|true-renditions|size-of|pressure|beside-img|scrolling)\.spec/,
];

/** Unless `FULL` is set, these are all that runs in Firefox and WebKit. */
const IN_EVERY_ENGINE = [
  /@engines/,
  /(users\/(every-way|identity|keys)|never-worse\/requests)\.spec(?!.*@slow)/,
  /(eviction|cross-origin|decoding|early-images)\.spec(?!.*@slow)/,
];
/** What a project leaves out unless it is set: the tests tagged `@full`, and any others named. */
const leftToFull = (...others) => (FULL ? [] : [/@full/, ...others]);
const PIXEL_FILES = /(quality|true-renditions|size-of|beside-img|scrolling)\.spec/;
const RECIPE_FILES = /(maps|bucket|element|badges)\.spec/;
/** The tests of pages run under each set-up, and unless it is set, each engine leaves one out. */
const under = (setUp) => RegExp(`\\.spec\\.js ${setUp} `);

const browser = (name, engine, more) => ({
  name,
  testDir: 'test/browser',
  use: { engine },
  ...more,
});
const otherEngine = (engine, setUpLeftOut) =>
  browser(engine, engine, {
    grep: FULL ? undefined : IN_EVERY_ENGINE,
    grepInvert: leftToFull(under(setUpLeftOut)),
    // A test may restart the browser several times, and each takes many seconds on a busy machine.
    timeout: 180_000,
    expect: { timeout: 30_000 },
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
  // Those that may find a race call `noRetries`.
  retries: process.env.CI ? 1 : 0,
  // Many tests mostly wait, so there is one more than the two cores that CI has.
  workers: 3,
  reporter: [['list'], ['./test/support/skips.js']],
  projects: [
    // These run for a set time, so they go first and the others fill the cores.
    ...ENGINES.map((engine) => promises(`promises-${engine}`, engine, 'promises.spec.js')),
    // It has two origins open at once, and WebKit is driven on one at a time.
    ...['chromium', 'firefox'].map((engine) => ({
      ...promises(`pages-${engine}`, engine, 'differential.spec.js'),
      testDir: 'test/pages',
      grepInvert: leftToFull(/pages-firefox/),
    })),
    promises('soak', 'chromium', 'soak.spec.js'),
    browser('chromium', 'chromium', { grepInvert: [...SLOW, ...leftToFull(under('init'))] }),
    browser('slow', 'chromium', {
      grep: SLOW,
      grepInvert: leftToFull(PIXEL_FILES, under('init')),
    }),
    otherEngine('firefox', 'init'),
    otherEngine('webkit', 'vite'),
    toolchains('pack', { testMatch: 'pack.setup.js' }),
    toolchains('toolchains', {
      dependencies: ['pack'],
      workers: 2,
      grepInvert: leftToFull(RECIPE_FILES),
    }),
  ],
});
