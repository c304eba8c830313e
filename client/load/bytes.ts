import type { Job } from '../../common/async/shared-work.js';
import { abortable } from '../../common/async/time.js';
import type { Picture } from '../../common/changes/change.js';
import { hasCode, notCached } from '../../common/errors.js';
import type { Box, Size } from '../../common/image/fit.js';
import type { Progress } from '../../common/messages/protocol.js';
import type { Fetched, Fetcher } from '../control/fetcher.js';
import { formatOf } from '../decode/probe.js';
import type { Connection } from '../link/connection.js';
import type { LoadRequest } from './request.js';

/** An image's bytes, and what is known of where they came from. */
export interface EncodedImage {
  bytes: ArrayBuffer;
  /** The original's media type. */
  type: string;
  from: 'disk' | 'network';
  picture: Picture;
  /** What the worker stores it under. */
  key?: string;
  freshUntil: number;
  /** Whether pixels made of these bytes may stay in memory. */
  mayKeep: boolean;
  noStore: boolean;
  /** See `GetResult.dynamic`. */
  dynamic?: boolean;
  /** See `GetResult.substitute`. */
  substitute?: boolean;
  /** Set if the bytes are a rendition: the size of the original. */
  natural?: Size;
  /** Set if the image is on disk. `length` is that of the original. */
  stored?: { entryId: string; version: string; length: number };
  /** Whether an eviction or an update has overtaken these bytes by now. */
  isOutdated(): boolean;
}

/** Gets an image's bytes: through the worker for http(s), and from the source itself otherwise. */
export class ByteReader {
  constructor(
    private readonly connection: Connection,
    private readonly fetcher: Fetcher,
  ) {}

  readOriginal(request: LoadRequest, job: Job<Progress>): Promise<EncodedImage> {
    return this.#read(request, job, undefined);
  }

  /** Gives a stored rendition if there is one that is sharp enough, and the original if not. */
  readForBox(request: LoadRequest, job: Job<Progress>): Promise<EncodedImage> {
    return this.#read(request, job, request.store.rendition ? request.box : undefined);
  }

  /** See `Fetcher.preview`. */
  async readPreview({ source, fetch }: LoadRequest): Promise<EncodedImage | undefined> {
    const found = source.read ? undefined : await this.fetcher.preview(fetch);
    return found && encodedImage(fetch.url, found);
  }

  /** Has the worker drop stored bytes whose decode failed through damage. Gives whether it did. */
  async discardIfDamaged(
    { from, natural, stored }: EncodedImage,
    error: unknown,
  ): Promise<boolean> {
    if (from !== 'disk' || !stored || hasCode(error, 'too-large')) return false;
    // A whole original that this browser cannot decode would be no better a second time.
    const rendition = natural !== undefined;
    if (!rendition && hasCode(error, 'decode')) return false;
    const { entryId, version } = stored;
    await this.connection.call('discard', { entryId, version, rendition });
    return true;
  }

  async #read(
    request: LoadRequest,
    job: Job<Progress>,
    box: Box | undefined,
  ): Promise<EncodedImage> {
    const { source, fetch, prefetch } = request;
    if (source.read) {
      const { partition, position } = this.connection.localSnapshot();
      const picture = { names: [source.name], partition };
      const bytes = await abortable(source.read(job.signal), job.signal);
      return {
        bytes,
        type: formatOf(bytes, source.url).type,
        from: 'disk',
        picture,
        freshUntil: Infinity,
        mayKeep: !source.isLooseBytes,
        noStore: !!source.isLooseBytes,
        isOutdated: () => this.connection.log.since(position, picture).length > 0,
      };
    }

    const fetched = await this.fetcher.get({ ...fetch, box }, job, prefetch?.asked);
    return encodedImage(fetch.url, fetched);
  }
}

function encodedImage(url: string, fetched: Fetched): EncodedImage {
  const { bytes, key, version, picture, entryId, length } = fetched;
  if (!bytes) throw notCached(url);
  return {
    bytes,
    type: fetched.type,
    from: fetched.from,
    picture,
    key,
    freshUntil: fetched.freshUntil,
    mayKeep: !fetched.noStore && !fetched.substitute,
    noStore: !!fetched.noStore,
    dynamic: fetched.dynamic,
    substitute: fetched.substitute,
    natural: fetched.natural,
    stored: entryId === undefined ? undefined : { entryId, version, length },
    isOutdated: fetched.isOutdated,
  };
}
