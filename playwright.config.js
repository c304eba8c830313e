import { defineConfig } from '@playwright/test';

const engine = (name) => ({ name, testDir: 'test/browser', use: { engine: name } });

export default defineConfig({
  timeout: 60_000,
  expect: { timeout: 15_000 },
  forbidOnly: !!process.env.CI,
  workers: 2,
  reporter: [['list'], ['./test/support/skips.js']],
  projects: [
    engine('chromium'),
    engine('firefox'),
    engine('webkit'),
    { name: 'toolchains', testDir: 'test/toolchains', timeout: 300_000, workers: 1 },
    { name: 'soak', testDir: 'test/soak', timeout: 0 },
  ],
});
