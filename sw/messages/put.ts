import { ImageCacheError } from '../../common/errors.js';
import { tooManyBytes } from '../../common/http/fetch.js';
import type { PutArgs } from '../../common/messages/protocol.js';
import type { Core } from '../pipeline/core.js';
import { entryOfBytes } from '../pipeline/entry.js';
import type { Caller } from '../pipeline/request.js';
import { incomingFor } from './incoming.js';

/** The `put` call. */
export async function put(
  { file, ...args }: PutArgs,
  page: Caller,
  core: Core,
  maxImageBytes: number,
): Promise<void> {
  if (file.size > maxImageBytes) throw tooManyBytes(args.url, maxImageBytes);
  await core.store.partition(args.partition);
  const request = await core.resolver.resolve(incomingFor(args, undefined), page);
  const { url } = request.fetch.request;
  const bytes = await file.arrayBuffer();
  const entry = { ...(await entryOfBytes(request, bytes)), local: true };
  if (!core.policy.mayWrite(request)) {
    const message =
      request.owner.kind === 'unsure'
        ? 'The image was not stored, since it is unsure who is signed in. Call setPartition first.'
        : 'The image was not stored, since it was evicted meanwhile.';
    throw new ImageCacheError('not-cached', message, { url });
  }
  await core.changes.put(url, { entry, bytes, pin: request.keep.pin }, page.pageId);
}
