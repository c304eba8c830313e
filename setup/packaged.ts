import { readFileSync } from 'node:fs';

/** The text of one of the package's files, by its path in dist/. */
export function packaged(path: string): string {
  return readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');
}
