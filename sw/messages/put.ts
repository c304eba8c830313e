import { tooManyBytes } from '../../common/http/fetch.js';
import type { PutArgs } from '../../common/messages/protocol.js';
import { notStored } from '../pipeline/cache-policy.js';
import type { Core } from '../pipeline/core.js';
import { entryOfBytes } from '../pipeline/entry.js';
import type { Caller } from '../pipeline/request.js';
import { incomingFor } from './incoming.js';

/** The `put` call. */
export async function put(
  { file, isSure, ...args }: PutArgs,
  page: Caller,
  core: Core,
  { maxImageBytes, ignoreHeaders }: { maxImageBytes: number; ignoreHeaders: string[] },
): Promise<void> {
  if (file.size > maxImageBytes) throw tooManyBytes(args.url, maxImageBytes);
  await core.store.partition(args.partition);
  const request = await core.resolver.resolve({ ...incomingFor(args, undefined), isSure }, page);
  const { url } = request.fetch.request;
  const bytes = await file.arrayBuffer();
  const entry = { ...(await entryOfBytes(request, bytes)), local: true };
  // These bytes take no token to get. It is missed only if nothing else says whose they are.
  const needsToken = !request.owner.partition && ignoreHeaders.length === 0;
  const checked = needsToken ? request : { ...request, headersOption: undefined };
  if (!core.policy.mayWrite(checked)) throw notStored(checked);
  await core.changes.put(url, { entry, bytes, pin: request.keep.pin }, page.pageId);
}
