import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/unit/**/*.test.js'],
    setupFiles: ['test/support/seed.js'],
    testTimeout: 60_000,
  },
});
