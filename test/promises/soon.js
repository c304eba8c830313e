import { setTimeout } from 'node:timers/promises';
import { BrokenPromise } from './model.js';

const SOON_MS = 20_000;

/** For what happens in the background. `complaint` says what is still wrong, if anything is. */
export async function soon(promise, complaint) {
  for (const end = Date.now() + SOON_MS; ; await setTimeout(25)) {
    const detail = await complaint();
    if (!detail) return;
    if (Date.now() > end) throw new BrokenPromise(promise, detail);
  }
}
