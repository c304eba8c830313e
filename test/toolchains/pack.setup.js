// Packing rebuilds `dist`, so it is done once, before any test that reads it.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { PACKED, sh } from './project.js';

test('the library packs', async () => {
  rmSync(PACKED, { recursive: true, force: true });
  mkdirSync(PACKED, { recursive: true });
  await sh('.', `npm pack --pack-destination "${PACKED}"`);
  expect(readdirSync(PACKED)).toEqual([expect.stringMatching(/\.tgz$/)]);
});
