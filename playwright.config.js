import { defineConfig } from '@playwright/test';

const engine = (name) => ({ name, testDir: 'test/browser', use: { engine: name } });

export default defineConfig({
  timeout: 60_000,
  expect: { timeout: 15_000 },
  forbidOnly: !!process.env.CI,
  // Real browsers on a busy machine hiccup. A test that needs its second try is listed as flaky.
  retries: process.env.CI ? 1 : 0,
  workers: 2,
  reporter: [['list'], ['./test/support/skips.js']],
  projects: [
    engine('chromium'),
    engine('firefox'),
    engine('webkit'),
    { name: 'toolchains', testDir: 'test/toolchains', timeout: 300_000, workers: 1 },
    { name: 'soak', testDir: 'test/soak', timeout: 0, retries: 0 },
  ],
});
