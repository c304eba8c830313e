// The calls that ask what is stored. With no worker, nothing is.
import { isHttp } from '../../common/http/url.js';
import type {
  DiskStats,
  DiskStatus,
  Partition,
  QueueStats,
  StoredImage,
} from '../../common/messages/protocol.js';
import { aName, aPartition, checkFields } from '../../common/validate.js';
import { fileLoaderOf } from '../bytes/file-loader.js';
import type { ClientContext, MemoryStats } from '../context.js';
import type { Snapshot } from '../link/connection.js';
import type { LoadRequest } from '../load-request.js';
import { parsePrefix } from '../selection.js';

export interface ImageStatus extends DiskStatus {
  /** Being queued, downloaded or decoded. */
  pending: boolean;
  /** In memory, at any size. */
  decoded: boolean;
  /** A handle to it is out. */
  live: boolean;
}

export interface Stats {
  disk: DiskStats;
  memory: MemoryStats;
  /** This page's downloads. */
  loads: QueueStats;
}

export interface EntriesOptions {
  /** Only images whose URL begins so. It is relative to the document. */
  prefix?: string;
  /** Only the images in this pinned set. */
  pin?: string;
}

export const NOT_STORED: DiskStatus = {
  stored: false,
  original: false,
  pinned: false,
  pending: false,
};
const EMPTY_TIER = { bytes: 0, entries: 0, hits: 0, misses: 0, evictions: 0 };

export async function diskStatus(
  { page }: ClientContext,
  request: LoadRequest,
): Promise<DiskStatus> {
  const { url, headers, credentials } = request;
  const args = { url, headers, credentials };
  const disk = (isHttp(url) && (await page.connection.callInOrder('status', args))) || NOT_STORED;
  return { ...disk, pending: disk.pending || fileLoaderOf(page).isFetching(request) };
}

export async function status(client: ClientContext, request: LoadRequest): Promise<ImageStatus> {
  const disk = await diskStatus(client, request);
  const { pending = false, decoded = false, live = false } = client.loader?.statusOf(request) ?? {};
  return { ...disk, pending: disk.pending || pending, decoded, live };
}

export async function stats(
  client: ClientContext,
  options: { partition?: Partition },
): Promise<Stats> {
  checkFields('options', options, { partition: aPartition });
  const { connection } = client.page;
  const disk = await connection.callInOrder('stats', { partition: options.partition });
  const loads = await connection.transport.call('queueStats', {});
  const { maxBytes, maxEntries } = client.config;
  const noDisk = { pinnedBytes: 0, pinnedEntries: 0, opaqueEntries: 0 };
  const noMemory = { liveBytes: 0, liveEntries: 0, limits: { maxBytes, maxEntries } };
  return {
    disk: disk ?? { ...EMPTY_TIER, ...noDisk, limits: { maxBytes: 0, maxEntries: 0 } },
    memory: client.loader?.memory.stats() ?? { ...EMPTY_TIER, ...noMemory },
    loads: loads ?? { active: 0, queued: 0 },
  };
}

export async function* entries(
  { page }: ClientContext,
  options: EntriesOptions,
  asked: Promise<Snapshot>,
): AsyncGenerator<StoredImage, void> {
  checkFields('options', options, { prefix: aName, pin: aName });
  const filter = { prefix: options.prefix && parsePrefix(options.prefix), pin: options.pin };
  // Every page is of this partition, whoever signs in meanwhile.
  const { partition } = await asked;
  let after: string | undefined;
  do {
    const found = await page.connection.callInOrder('entries', { ...filter, partition, after });
    yield* found?.entries ?? [];
    after = found?.next;
  } while (after !== undefined);
}
