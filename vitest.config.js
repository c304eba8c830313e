import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/unit/**/*.test.js'],
    setupFiles: ['test/support/seed.js', 'test/support/node20.js'],
    testTimeout: 60_000,
  },
});
