// Opaque responses, which only Cache Storage can hold. The index is the authority: a response is
// written before its entry and deleted after it, so a crash can leave only an unlisted response.
import type { Config } from '../options.js';
import { readAll } from './database.js';
import { type Entry, inLane, storageName } from './schema.js';
import type { Store } from './store.js';

/** Addresses are random, so all caches can share this. */
const writing = new Set<string>();

/** Not the image's URL, where the app's own `caches.match` would find it across users. */
function address({ version }: Entry): string {
  return `${location.origin}/offline-image-cache/opaque/${version}`;
}

export function readResponse(config: Config, entry: Entry): Promise<Response | undefined> {
  return caches.match(address(entry), { cacheName: storageName(config), ignoreVary: true });
}

/** Keeps the response only if `list` goes on to store its entry. */
export async function writeResponse(
  config: Config,
  entry: Entry,
  response: Response,
  list: () => Promise<Entry | undefined>,
): Promise<Entry | undefined> {
  let stored: Entry | undefined;
  writing.add(address(entry));
  try {
    await (await caches.open(storageName(config))).put(address(entry), response);
    stored = await list();
    return stored;
  } finally {
    writing.delete(address(entry));
    if (!stored) await removeResponses(config, [entry]);
  }
}

export async function removeResponses(config: Config, entries: Entry[]): Promise<void> {
  const cache = await caches.open(storageName(config));
  await Promise.all(entries.map((entry) => cache.delete(address(entry), { ignoreVary: true })));
}

/** Deletes every response that no entry lists. */
export async function sweepResponses({ config, transact }: Store): Promise<void> {
  if (!(await caches.has(storageName(config)))) return;
  const cache = await caches.open(storageName(config));
  const settled = (await cache.keys()).filter(({ url }) => !writing.has(url));
  if (!settled.length) return;
  const listed = await transact('readonly', async ({ entries }) => [
    ...(await readAll(entries.index('rank'), inLane('opaque'))),
    ...(await readAll(entries.index('pins'))),
  ]);
  const wanted = new Set(listed.map(address));
  await Promise.all(
    settled.map(({ url }) => wanted.has(url) || cache.delete(url, { ignoreVary: true })),
  );
}
