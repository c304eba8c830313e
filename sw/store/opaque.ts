// Opaque responses, which only Cache Storage can hold. The index is the authority: a response is
// written before its entry and deleted after it, so a crash can leave only an unlisted response.
import { noRoom } from '../../common/errors.js';
import type { Config } from '../options.js';
import { isQuotaError, readAll, storageError } from './database.js';
import { freeQuota } from './limits.js';
import { type Put, type PutResult, put } from './put.js';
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

/** Keeps the response only if its entry is stored too. */
export async function putOpaque(
  store: Store,
  what: Put,
  response: Response,
): Promise<Entry | undefined> {
  const { entry } = what;
  let result: PutResult = {};
  writing.add(address(entry));
  try {
    await (await caches.open(storageName(store.config))).put(address(entry), response);
    result = await put(store, what);
    if (result.tooBig) throw noRoom('maxOpaqueEntries');
    return result.stored;
  } catch (cause) {
    // The body is spent, so there is no second try, but the next one will find room.
    if (isQuotaError(cause)) await store.edit((ledger) => freeQuota(ledger, 0), 0);
    throw storageError(cause);
  } finally {
    writing.delete(address(entry));
    if (!result.stored) await removeResponses(store.config, [entry]);
  }
}

/** Never rejects, as the next sweep takes what this leaves. */
export function removeResponses(config: Config, entries: Entry[]): Promise<unknown> {
  return caches
    .open(storageName(config))
    .then((cache) =>
      Promise.all(entries.map((entry) => cache.delete(address(entry), { ignoreVary: true }))),
    )
    .catch(() => {});
}

/** Deletes every response that no entry lists. */
export async function sweepResponses({ config, transact }: Store): Promise<void> {
  if (!(await caches.has(storageName(config)))) return;
  const cache = await caches.open(storageName(config));
  const settled = (await cache.keys()).filter(({ url }) => !writing.has(url));
  const listed = await transact('readonly', async ({ entries }) => [
    ...(await readAll(entries.index('rank'), inLane('opaque'))),
    ...(await readAll(entries.index('pins'))),
  ]);
  const wanted = new Set(listed.map(address));
  await Promise.all(
    settled.map(({ url }) => wanted.has(url) || cache.delete(url, { ignoreVary: true })),
  );
}
