// Workbox's expiration counts entries, and knows neither bytes nor which page needs which file.
import { MAX_BYTES, MAX_COPIES, MAX_OPAQUE, MAX_ROUTES } from '../limits.js';
import { type Copy, isForPage } from './copy.js';

/**
 * What must go for the rest to fit the limits, least recently used first. A file counts as used
 * whenever a page that needs it was, so it never goes before that page. The build's own stay.
 */
export function chooseExpired(copies: Copy[], isOfBuild: (copy: Copy) => boolean): Copy[] {
  const visited = copies.filter((copy) => !isOfBuild(copy));
  let bytes = copies.reduce((sum, copy) => sum + copy.bytes, 0);
  let count = visited.length;
  const room: Partial<Record<Copy['kind'], number>> = { opaque: MAX_OPAQUE, route: MAX_ROUTES };
  for (const { kind } of visited) room[kind] = (room[kind] ?? Infinity) - 1;
  const fits = (): boolean => bytes <= MAX_BYTES && count <= MAX_COPIES;
  if (fits() && Object.values(room).every((left) => left >= 0)) return [];

  const neededAt = new Map<string, number>();
  for (const { needs = [], usedAt } of copies) {
    for (const url of needs) neededAt.set(url, Math.max(usedAt, neededAt.get(url) ?? 0));
  }
  const lastUse = (copy: Copy): number =>
    isForPage(copy) ? copy.usedAt : Math.max(copy.usedAt, neededAt.get(copy.url) ?? 0);
  visited.sort((a, b) => lastUse(a) - lastUse(b) || Number(isForPage(b)) - Number(isForPage(a)));

  const expired: Copy[] = [];
  for (const copy of visited) {
    const left = room[copy.kind] ?? Infinity;
    if (fits() && left >= 0) continue;
    expired.push(copy);
    bytes -= copy.bytes;
    count--;
    room[copy.kind] = left + 1;
  }
  return expired;
}
