// The browser's memory cache outlasts a page, as `sessionStorage` does. So a tab notes there the
// last revocation of a memory-cache grant that it has obeyed, and its next page asks only for later ones.

const keyFor = (name: string): string => `offline-image-cache:${name}:recall`;

/** 0 if there was none, or this page has no `sessionStorage`. */
export function lastRevocation(name: string): number {
  try {
    return Number(sessionStorage.getItem(keyFor(name))) || 0;
  } catch {
    return 0;
  }
}

export function noteRevocation(name: string, at: number): void {
  try {
    sessionStorage.setItem(keyFor(name), `${at}`);
  } catch {
    // Then the next page obeys it again, which does no harm.
  }
}
