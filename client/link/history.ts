import { type Change, concerns, type Picture } from '../../common/changes/change.js';

/**
 * A point in the changes that a page has heard of. Whatever holds a picture or awaits one notes the
 * latest as it begins. Each leads to the next, so a change is kept for just as long as it is needed.
 */
export interface Point {
  next?: Point & { change: Change };
}

/** The changes after a point that concern a picture. */
export function changesSince(point: Point, picture: Picture): Change[] {
  const changes: Change[] = [];
  for (let { next } = point; next; next = next.next) {
    if (concerns(next.change, picture)) changes.push(next.change);
  }
  return changes;
}
