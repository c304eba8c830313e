import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The paths of the files that a server gives from a folder, in order. */
export function filesIn(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true });
  return entries
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesIn(path).map((file) => `${entry.name}/${file}`);
      return statSync(path, { throwIfNoEntry: false })?.isFile() ? [entry.name] : [];
    })
    .sort();
}

/** A path as a part of a URL. The worker's `URL` escapes the rest, as a page's does. */
export function escaped(path: string): string {
  return path.replace(/[%#?]/g, encodeURIComponent);
}
