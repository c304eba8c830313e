// The client's calls that give bitmaps.
import type { ClientContext, LoadCall } from '../context.js';
import type { LoadRequest } from '../load-request.js';
import { loaderOf } from '../memory/loader.js';
import { bitmapDecoder } from './decode.js';
import { handleFor, type ImageHandle } from './handle.js';

export { frames } from './frames.js';
export { probe } from './info.js';

export async function load(call: LoadCall): Promise<ImageHandle> {
  return handleFor(await loaderOf(call.client).load(call, bitmapDecoder));
}

/** For a prefetch, which is for the disk's sake too, and so does not look in memory. */
export async function decodeAhead(call: LoadCall): Promise<void> {
  (await loaderOf(call.client).loadAnew(call, bitmapDecoder)).release();
}

export function peek(client: ClientContext, request: LoadRequest): ImageHandle | undefined {
  const hold = loaderOf(client).peek(request, bitmapDecoder);
  return hold && handleFor(hold);
}

export async function preview(call: LoadCall): Promise<ImageHandle | undefined> {
  const hold = await loaderOf(call.client).preview(call, bitmapDecoder);
  return hold && handleFor(hold);
}

export function peekPreview(client: ClientContext, request: LoadRequest): ImageHandle | undefined {
  const hold = loaderOf(client).peekPreview(request, bitmapDecoder);
  return hold && handleFor(hold);
}
