// A sign-out and an eviction need none of these.
import { localPart } from './bytes/local-part.js';
import { decodePart } from './decode/part.js';
import { Part } from './part.js';

export const parts = {
  manage: new Part(() => import('./manage/index.js')),
  bytes: new Part(() => import('./bytes/file.js')),
  threads: new Part(() => import('./threads/threads.js')),
  local: localPart,
  decode: decodePart,
};

export async function loadAllParts(): Promise<void> {
  await Promise.allSettled(Object.values(parts).map((part) => part.load()));
}
