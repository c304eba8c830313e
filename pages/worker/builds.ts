import { type Change, concerns } from '../../common/changes/change.js';
import { hasFileExtension, pageFilesAt } from '../paths.js';
import { responseOf } from './body.js';
import { type CachedFile, database, type FileKey, type KeptBuild } from './database.js';

declare const self: ServiceWorkerGlobalScope;

/** By URL, the digest of each of a build's pages and files. */
export type Files = KeptBuild['files'];

/** After this many, what still fails is taken to be blocked for good, as an advert may be. */
const MAX_FAILURES = 5;

/**
 * The builds that are kept. The last whole one answers until the next is whole. Those before it
 * stay for their hashed files: one always, and others while a tab from their time is open.
 */
export class Builds {
  readonly #current: Files;

  constructor(
    private readonly own: Files,
    private readonly kept: Files[],
    private readonly isHashed: (url: string) => boolean,
  ) {
    // With no other, a part of this worker's own is better than nothing.
    this.#current = kept[0] ?? own;
  }

  /** The page for a path, whatever the query. A folder's is only for the path with the slash. */
  page(url: string): Promise<Response | undefined> {
    return this.file(pageFilesAt(url)[0] ?? url);
  }

  /** Where the server gave a page of an earlier build, it would now give this build's. */
  async successorOf(digest: string): Promise<Response | undefined> {
    const all = this.kept.flatMap((files) => Object.entries(files));
    const [url] = all.find(([, each]) => each === digest) ?? [];
    return url ? this.file(url) : undefined;
  }

  /** A visited page of a version that is not whole would run as half an app. */
  canRun({ needs = [] }: CachedFile): boolean {
    return needs.every((url) => [this.#current, ...this.kept].some((files) => url in files));
  }

  async file(url: string): Promise<Response | undefined> {
    const builds = this.isHashed(url) ? [this.own, ...this.kept] : [this.#current];
    for (const { [url]: digest } of builds) {
      const body = digest && (await (await database()).get('built', [url, digest]));
      if (body) return responseOf(body);
    }
    return undefined;
  }
}

/** Has a build answer from now on, if it is fit to, and deletes what no build needs any more. */
export async function adopt(files: Files, state: 'whole' | 'failing'): Promise<void> {
  const tabs = (await self.clients.matchAll({ includeUncontrolled: true })).map(({ id }) => id);
  const transaction = (await database()).transaction(['builds', 'built'], 'readwrite');
  const [records, built] = [transaction.objectStore('builds'), transaction.objectStore('built')];
  const all = (await records.get('all')) ?? [];
  const [last] = all;
  const isNew = JSON.stringify(last?.files) !== JSON.stringify(files);
  if (isNew && (!last || state === 'whole' || ++last.failures >= MAX_FAILURES)) {
    if (last) last.tabs = tabs;
    all.unshift({ files, failures: 0, tabs: [] });
  }
  const builds = all.filter((build, age) => age < 2 || build.tabs.some((id) => tabs.includes(id)));
  const needed = [files, ...builds.map((build) => build.files)];
  const isUnneeded = ([url, digest]: FileKey): boolean =>
    needed.every((each) => each[url] !== digest);
  const deletions = (await built.getAllKeys()).filter(isUnneeded).map((key) => built.delete(key));
  await Promise.all([records.put(builds, 'all'), ...deletions, transaction.done]);
}

/** `evict` reaches an image of the build too. The next page that opens online fetches it anew. */
export async function evictImages(change: Change): Promise<void> {
  const db = await database();
  const isEvicted = ([url]: FileKey): boolean => isImage(url) && concerns(change, { names: [url] });
  const keys = (await db.getAllKeys('built')).filter(isEvicted);
  await Promise.all(keys.map((key) => db.delete('built', key)));
}

function isImage(url: string): boolean {
  return !url.endsWith('.html') && !hasFileExtension(url);
}
