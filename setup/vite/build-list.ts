import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ResolvedConfig } from 'vite';
import { type BuildList, DIGEST_LENGTH } from '../../pages/build-list.js';
import { MAX_BUILD_BYTES, MAX_FILE_BYTES } from '../../pages/limits.js';
import { hasFileExtension } from '../../pages/paths.js';
import { escaped, filesIn } from '../folder.js';

/** Service workers and what they import. No page loads those. */
const WORKERS = /^(offline-image-cache-\w+|workbox-\w+|mockServiceWorker)\.js$/;
const IMAGE = /\.(a?png|avif|bmp|cur|gif|ico|jfif|jpe?g|jxl|svg|webp)$/i;

export function digestOf(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, DIGEST_LENGTH);
}

/**
 * Lists the pages and files in a build's folder, and the images among what Vite has `bundled`. If
 * they are too much, images are left out first, and then the largest files.
 */
export function listBuild(
  folder: string,
  { base, build: { assetsDir } }: ResolvedConfig,
  worker: string,
  bundled: string[],
): { list: BuildList; leftOut: string[] } {
  const bySize = (paths: string[]): { path: string; size: number }[] =>
    paths
      .map((path) => ({ path, size: statSync(join(folder, path)).size }))
      .sort((a, b) => a.size - b.size);
  const all = filesIn(folder).filter((path) => path !== worker && !WORKERS.test(path));
  const files = all.filter((path) => path.endsWith('.html') || hasFileExtension(escaped(path)));
  const images = all.filter((path) => IMAGE.test(path) && bundled.includes(path));

  const up = '../'.repeat(worker.split('/').length - 1) || './';
  const root = base.startsWith('.') ? up : base;
  const assets = /\w/.test(assetsDir)
    ? `${root}${escaped(assetsDir).replace(/\/$/, '')}/`
    : undefined;
  const list: BuildList = { files: {}, assets };
  const leftOut: string[] = [];
  let room = MAX_BUILD_BYTES;
  for (const { path, size } of [...bySize(files), ...bySize(images)]) {
    if (size > Math.min(room, MAX_FILE_BYTES)) {
      leftOut.push(path);
      continue;
    }
    room -= size;
    // Pages come from the site, wherever their files do.
    const url = (path.endsWith('.html') ? up : root) + escaped(path);
    list.files[url] = digestOf(readFileSync(join(folder, path)));
  }
  return { list, leftOut };
}
