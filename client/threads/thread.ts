// The script of a page's resizing thread. The build turns it into the text that `script.js` exports.
import { type ShrinkTask, shrink } from '../../common/image/shrink.js';

addEventListener('message', async ({ data }: MessageEvent<ShrinkTask>) => {
  // If it fails, the caller tries by itself.
  postMessage({ result: await shrink(data).catch(() => undefined) });
});
