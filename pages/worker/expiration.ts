// Workbox's expiration counts entries, and knows neither bytes nor which page needs which file.
import { MAX_BYTES, MAX_COPIES, MAX_OPAQUE } from '../limits.js';
import { type Copy, isForPage } from './copy.js';

/**
 * What must go for the rest to fit the limits, least recently used first. A file counts as used
 * whenever a page that needs it was, so it never goes before that page. The build's own stay.
 */
export function chooseExpired(copies: Copy[], isOfBuild: (copy: Copy) => boolean): Copy[] {
  const visited = copies.filter((copy) => !isOfBuild(copy));
  let bytes = copies.reduce((sum, copy) => sum + copy.bytes, 0);
  let count = visited.length;
  let opaque = visited.filter(({ kind }) => kind === 'opaque').length;
  if (bytes <= MAX_BYTES && count <= MAX_COPIES && opaque <= MAX_OPAQUE) return [];

  const neededAt = new Map<string, number>();
  for (const { needs = [], usedAt } of copies) {
    for (const url of needs) neededAt.set(url, Math.max(usedAt, neededAt.get(url) ?? 0));
  }
  const lastUse = (copy: Copy): number =>
    isForPage(copy) ? copy.usedAt : Math.max(copy.usedAt, neededAt.get(copy.url) ?? 0);
  visited.sort((a, b) => lastUse(a) - lastUse(b) || Number(isForPage(b)) - Number(isForPage(a)));

  const expired: Copy[] = [];
  for (const copy of visited) {
    const isOpaque = copy.kind === 'opaque';
    if (bytes <= MAX_BYTES && count <= MAX_COPIES && !(isOpaque && opaque > MAX_OPAQUE)) continue;
    expired.push(copy);
    bytes -= copy.bytes;
    count--;
    if (isOpaque) opaque--;
  }
  return expired;
}
