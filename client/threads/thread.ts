// The script of a page's resizing thread. The build turns it into the text that `script.js` exports.
import { type RasterTask, raster } from '../../common/image/raster.js';
import { type ShrinkTask, shrink } from '../../common/image/shrink.js';

export type ThreadTask = { raster: RasterTask } | { shrink: ShrinkTask };

addEventListener('message', async ({ data }: MessageEvent<ThreadTask>) => {
  try {
    if ('shrink' in data) postMessage({ result: await shrink(data.shrink) });
    else {
      const bitmaps = await raster(data.raster);
      postMessage({ result: bitmaps }, { transfer: bitmaps });
    }
  } catch {
    // The caller tries by itself, and gets the error that says what is wrong with the image.
    postMessage({});
  }
});
