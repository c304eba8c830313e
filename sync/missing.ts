import type { DiskStatus } from '../client/index.js';
import { forEachConcurrently } from '../common/async/concurrently.js';
import { parseSizedUrl } from '../common/image/sized-url.js';
import type { SyncClient } from './queue/session.js';

type Cache = { images: SyncClient } & Pick<SyncClient, 'pins'>;

const STATUS_CHECKS_AT_ONCE = 500;
/** `status` reads a large image to see that it is not lost. One look reads no more than this. */
const MAX_CHECKED_BYTES = 16 * 2 ** 20;

/** The images of a pinned set that would not show offline now, or whose status fails a test. */
export async function missingOf(
  cache: Cache,
  pin: string,
  urls: string[],
  test: (status: DiskStatus) => boolean = () => true,
): Promise<Set<string>> {
  const missing = new Set<string>();
  const check = async (url: string): Promise<void> => {
    const status = await cache.images.status(url);
    // A thumbnail does not do for a plain URL.
    const shows = status.original || (status.stored && !!parseSizedUrl(url).box);
    if (!shows || !test(status)) missing.add(url);
  };
  const trusted = await takenOnTrust(cache, pin, urls);
  const rest = urls.filter((url) => !trusted.has(url));
  await forEachConcurrently(rest, STATUS_CHECKS_AT_ONCE, check);
  return missing;
}

/** Of a large set, all but a random sample are taken to be there because the cache lists them. */
async function takenOnTrust(
  { images, pins }: Cache,
  pin: string,
  urls: string[],
): Promise<Set<string>> {
  const trusted = new Set<string>();
  const { bytes: total = 0 } = (await pins()).find(({ name }) => name === pin) ?? {};
  if (total <= MAX_CHECKED_BYTES) return trusted;
  for await (const { url, bytes } of images.entries({ pin })) {
    // An opaque copy has no bytes to read, and goes when an app deletes its caches.
    if (bytes > 0 && Math.random() * total > MAX_CHECKED_BYTES) trusted.add(url);
  }
  // The list does not say whether it has the original of these, or only a size.
  for (const { box, original } of urls.map(parseSizedUrl)) if (box) trusted.delete(original);
  return trusted;
}
