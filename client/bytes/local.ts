// What the page does by itself: for a source that no worker can reach, and while there is no worker.
import { sniff } from '../../common/format/sniff.js';
import type { Box } from '../../common/image/fit.js';
import { canResize, Resizer } from '../../common/image/resizer.js';
import type { ShrinkTask } from '../../common/image/shrink.js';
import type { GetResult } from '../../common/messages/protocol.js';
import type { LoadCall } from '../context.js';
import { oncePer } from '../once.js';
import type { ClientConfig } from '../options.js';
import { shrinkOnThread } from '../threads/threads.js';

export { download } from './download.js';
export { readSource } from './sources.js';

const resizerOf = oncePer(({ maxPixels }: ClientConfig) => new Resizer(maxPixels));

/** As the worker would. `undefined` if the file is best used as it is. */
export async function shrinkInPage(
  { bytes, type }: { bytes: ArrayBuffer; type: string },
  call: LoadCall,
  isExact: boolean,
): Promise<Partial<GetResult> | undefined> {
  const { config, page } = call.client;
  const box = call.request.box as Box;
  if (!canResize(bytes, { box, isExact }, config.maxPixels)) return undefined;
  // A copy, since the thread may fail.
  const inPage = (task: ShrinkTask): ReturnType<typeof shrinkOnThread> =>
    shrinkOnThread({ ...task, bytes: task.bytes.slice(0) }, page.config);
  const original = { type, length: bytes.byteLength };
  const task = { read: async () => bytes, box, original, step: 'never', inPage } as const;
  const shrunk = await resizerOf(config).resize(task, call);
  if (!shrunk) return undefined;
  const { natural, file } = shrunk;
  const renditionType = sniff(new Uint8Array(file.bytes))?.type;
  return { bytes: file.bytes, natural, renditionType, entryId: undefined };
}
