// Browsers resize on the thread that asks, so large images are resized in a Web Worker.
import { type RasterTask, raster } from '../../common/image/raster.js';

/** A thread holds on to the memory of its largest decode, so it does not stay long. */
const IDLE_MS = 2000;

/** Each thread that has no task, with the timer that will end it. */
const idleThreads = new Map<Worker, ReturnType<typeof setTimeout>>();
let scriptUrl: string | undefined;
let canUseThreads = true;

/**
 * Like `raster`, but on another thread. It falls back to this one if a Content Security Policy
 * forbids that, or a compiler has tied `raster` to helpers of its own.
 */
export async function rasterOffThread(task: RasterTask): Promise<ImageBitmap[]> {
  const bitmaps = canUseThreads ? await tryOnThread(task) : undefined;
  // If the image itself is at fault, this gives the error that says so.
  return bitmaps ?? raster(task);
}

async function tryOnThread(task: RasterTask): Promise<ImageBitmap[] | undefined> {
  let thread: Worker | undefined;
  try {
    thread = takeIdleThread() ?? startThread();
    const bitmaps = await send(thread, task);
    if (bitmaps) {
      keepForReuse(thread);
      return bitmaps;
    }
  } catch {
    canUseThreads = false;
  }
  thread?.terminate();
  return undefined;
}

/** Gives `null` if the task fails, and rejects if the thread does. */
function send(thread: Worker, task: RasterTask): Promise<ImageBitmap[] | null> {
  return new Promise((resolve, reject) => {
    thread.onmessage = ({ data }) => resolve(data);
    thread.onerror = reject;
    thread.postMessage(task);
  });
}

/** The script is made from text, so there is no file for a bundler to miss or an app to lack. */
function startThread(): Worker {
  const script = `onmessage = ({ data }) => (${raster})(data).then(
    (bitmaps) => postMessage(bitmaps, bitmaps),
    () => postMessage(null),
  );`;
  scriptUrl ??= URL.createObjectURL(new Blob([script], { type: 'text/javascript' }));
  return new Worker(scriptUrl);
}

function takeIdleThread(): Worker | undefined {
  const [thread] = idleThreads.keys();
  if (!thread) return undefined;
  clearTimeout(idleThreads.get(thread));
  idleThreads.delete(thread);
  return thread;
}

function keepForReuse(thread: Worker): void {
  const timer = setTimeout(() => {
    idleThreads.delete(thread);
    thread.terminate();
  }, IDLE_MS);
  idleThreads.set(thread, timer);
}
