// All that a page does in place of a worker from an earlier release.
import { hasCode, ImageCacheError } from '../../common/errors.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import {
  ACCEPT_PROBE_PATH,
  type Capability,
  type GetResult,
  type Op,
} from '../../common/messages/protocol.js';
import type { FetchRequest } from './request.js';

type Get<Result> = (request: FetchRequest) => Promise<Result>;

/** The calls that not every worker has: the feature that they came with, and the app's name for them. */
const LATER_CALLS: { [O in Op]?: [Capability, string?] } = {
  put: ['tasks'],
  invalidate: ['tasks'],
  explain: ['tasks'],
  unpinMany: ['changes', 'unpin with urls'],
  clearUnpinned: ['changes', 'clear with pinned: false'],
  partitionStats: ['changes', 'stats with a partition'],
};

export const IS_OLDER = 'is older than the page. Update it';

export function needsWorker(what: string, lack: string): ImageCacheError {
  const name = LATER_CALLS[what as Op]?.[1] ?? what;
  return new ImageCacheError('invalid', `${name} needs the service worker, which ${lack}.`);
}

export class OlderWorkers {
  /** `has` gives `undefined` while there is no worker. */
  constructor(private readonly has: (feature: Capability) => boolean | undefined) {}

  get isOlder(): boolean {
    return this.has('tasks') === false;
  }

  refusalOf(op: Op): ImageCacheError | undefined {
    const feature = LATER_CALLS[op]?.[0];
    return feature && this.has(feature) === false ? needsWorker(op, IS_OLDER) : undefined;
  }

  /** What an `<img>` must ask for to show the worker its `Accept`, if that is not its script. */
  get probeUrl(): string | undefined {
    return this.isOlder && this.has('accept-probe')
      ? location.origin + ACCEPT_PROBE_PATH
      : undefined;
  }

  /** It cannot be asked. What its `key` option most likely leaves out is the query. */
  namesOf(urls: string[]): string[][] | undefined {
    return this.isOlder ? urls.map((url) => [url.replace(/\?.*/, '')]) : undefined;
  }

  /** It makes renditions for sized URLs at most. The first one has no opaque copy to offer either. */
  async store<Result extends GetResult>(wanted: FetchRequest, get: Get<Result>): Promise<Result> {
    const isFirst = !this.has('sized-urls');
    const isResized = !isFirst && parseSizedUrl(wanted.url).box !== undefined;
    const keep = isResized ? wanted.keep : 'original';
    const request: FetchRequest = { ...wanted, keep, box: undefined };
    try {
      return await get(request);
    } catch (error) {
      // An opaque copy can still serve a plain `<img>`, which sends no headers of ours.
      if (!isFirst || !hasCode(error, 'cors') || request.headers.length > 0) throw error;
      return { ...(await get({ ...request, as: 'img' })), unchecked: true };
    }
  }

  /**
   * Has the page `render` what is kept in place of an original, and pins that. It gives `undefined`
   * for animations and SVG, which have no renditions.
   */
  async storeRendition(
    request: FetchRequest,
    get: Get<GetResult>,
    render: () => Promise<void>,
  ): Promise<GetResult | undefined> {
    if (!this.isOlder || !request.box || parseSizedUrl(request.url).box) return undefined;
    const lookUp = {
      ...request,
      want: 'stored',
      keep: 'original',
      cache: 'only-if-cached',
    } as const;
    const find = (): Promise<GetResult | undefined> => get(lookUp).catch(() => undefined);
    const existing = request.cache === 'reload' ? undefined : await find();
    if (existing) return existing;
    await render();
    return find();
  }
}
