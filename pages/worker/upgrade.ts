// Takes over what releases 0.3 and 0.4 kept in Cache Storage, as far as today's rules allow it.
import type { Partition } from '../../common/changes/change.js';
import { hasFileExtension } from '../paths.js';
import { readBody } from './body.js';
import { adopt, type Files } from './builds.js';
import { type CachedFile, database } from './database.js';
import { WORKBOX_PRECACHE } from './names.js';
import { deleteOldCache } from './old-caches.js';
import { hasFileType, isHtml } from './rules.js';
import type { PageSaver } from './saver.js';
import { lastUser, signIns } from './users.js';

const REVISION = /[?&]__WB_REVISION__=[^&]*$/;

/** Release 0.4 had this in a header of each key. */
interface OldCopy extends Pick<CachedFile, 'url' | 'needs' | 'target'> {
  kind?: CachedFile['kind'] | 'private';
  owner: Partition;
  storedAt: number;
  /** Set if it is one of the build's. */
  revision?: string;
  response: Response;
}

export async function takeOver(name: string, saver: PageSaver): Promise<void> {
  if (!(await caches.has(name))) return;
  try {
    const all = await readOld(name);
    const everyones = all.filter(({ owner }) => owner === null);
    const hasHadUser = everyones.length < all.length || (await lastUser()) !== null;
    await keepBuild(everyones.filter(({ revision }) => revision));
    await keepVisited(
      everyones.filter(({ revision }) => !revision),
      saver,
      hasHadUser,
    );
  } finally {
    await deleteOldCache(name);
  }
}

/** The oldest first. */
async function readOld(name: string): Promise<OldCopy[]> {
  const cache = await caches.open(name);
  const read = async (key: Request): Promise<OldCopy> => {
    const response = (await cache.match(key, { ignoreVary: true })) ?? Response.error();
    const record = key.headers.get('x-copy');
    if (record) return { ...JSON.parse(decodeURIComponent(record)), response };
    // Release 0.3 knew no users, and kept downloads and images too.
    const url = key.url.replace(REVISION, '');
    const isFile = hasFileType(response.headers) || hasFileExtension(url);
    const kind = isHtml(response.headers) ? 'page' : isFile ? 'file' : undefined;
    const revision = kind && name === WORKBOX_PRECACHE ? 'precached' : undefined;
    return { kind, url, owner: null, storedAt: 0, revision, response };
  };
  return (await Promise.all((await cache.keys()).map(read))).sort(
    (a, b) => a.storedAt - b.storedAt,
  );
}

async function keepBuild(copies: OldCopy[]): Promise<void> {
  const files: Files = {};
  const isThere = (url: string): boolean => copies.some((copy) => copy.url === url);
  for (const { url, needs = [], response } of copies) {
    // Of two versions of a page, the newer may be one whose scripts never came.
    const body = (!files[url] || needs.every(isThere)) && (await readBody(response));
    if (!body) continue;
    files[url] = body.digest;
    await (await database()).put('built', body, [url, body.digest]);
  }
  if (copies.length > 0) await adopt(files, 'whole');
}

async function keepVisited(
  copies: OldCopy[],
  saver: PageSaver,
  hasHadUser: boolean,
): Promise<void> {
  const user = { signIns: signIns.count, isNobodySignedIn: async () => !hasHadUser };
  const [named, needed] = [new Set<string>(), new Set<string>()];
  for (const { url, needs = [], response } of copies.filter(({ kind }) => kind === 'page')) {
    const isKept = await saver.page({ ...user, hops: [url], isNavigation: true }, response);
    if (!needs.every((file) => copies.some((copy) => copy.url === file))) await saver.cut(url);
    for (const file of needs) (isKept ? needed : named).add(file);
  }
  for (const { kind, url, target = '', response } of copies) {
    // What only a refused page names may be as personal as that page.
    if (named.has(url) && !needed.has(url)) continue;
    if (kind === 'file' || kind === 'opaque') await saver.file(url, response);
    if (kind === 'redirect' || kind === 'route') await saver.link(kind, url, target);
  }
}
