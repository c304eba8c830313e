import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { type BuildList, DIGEST_LENGTH } from '../../pages/build-list.js';
import { MAX_BUILD_BYTES, MAX_FILE_BYTES } from '../../pages/limits.js';
import { hasFileExtension } from '../../pages/paths.js';

/** Service workers and what they import. No page loads those. */
const WORKERS = /^(offline-image-cache-\w+|workbox-\w+|mockServiceWorker)\.js$/;

export function digestOf(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, DIGEST_LENGTH);
}

/** Lists the pages and files in a build's folder. If they are too much, the largest are left out. */
export function listBuild(
  folder: string,
  base: string,
  worker: string,
): { list: BuildList; leftOut: string[] } {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((path) => path.replaceAll(sep, '/'))
    .filter((path) => path.endsWith('.html') || hasFileExtension(escaped(path)))
    .filter((path) => path !== worker && !WORKERS.test(path) && !/(^|\/)\./.test(path))
    .sort()
    .flatMap((path) => {
      const stats = statSync(join(folder, path), { throwIfNoEntry: false });
      return stats?.isFile() ? [{ path, size: stats.size }] : [];
    })
    .sort((a, b) => a.size - b.size);

  const list: BuildList = {};
  const leftOut: string[] = [];
  const up = '../'.repeat(worker.split('/').length - 1) || './';
  let total = 0;
  for (const { path, size } of files) {
    total += size;
    // Pages come from the site, wherever their files do.
    const prefix = path.endsWith('.html') || base.startsWith('.') ? up : base;
    if (size > MAX_FILE_BYTES || total > MAX_BUILD_BYTES) leftOut.push(path);
    else list[prefix + escaped(path)] = digestOf(readFileSync(join(folder, path)));
  }
  return { list, leftOut };
}

/** The worker's `URL` escapes the rest, as a page's does. */
function escaped(path: string): string {
  return path.replace(/[%#?]/g, encodeURIComponent);
}
