import { withEndMarker } from '../../common/format/header.js';
import { wholeHeader } from '../../common/format/sniff.js';
import { fitSize, type Size } from '../../common/image/fit.js';
import { raster } from '../../common/image/raster.js';
import { decodeError, type ImageFile, readOriginal } from '../bytes/file.js';
import type { LoadCall } from '../context.js';
import { bitmapDecoder } from './decode.js';

export interface Frame {
  /** Closed when the next frame is asked for, or the loop is left. */
  bitmap: ImageBitmap;
  /** How long to show it. 0 for a still image. */
  durationMs: number;
}

// Browsers show frames of 10 ms or less for 100 ms, and old GIFs count on it.
const TOO_SHORT_MS = 10;
const DEFAULT_DURATION_MS = 100;

export async function frames(call: LoadCall): Promise<AsyncGenerator<Frame, void>> {
  const file = await readOriginal(call);
  return (async function* () {
    try {
      yield* framesOf(file, call);
    } catch (error) {
      throw call.client.failure(decodeError(error, file.type, call.request.url), call.signal);
    }
  })();
}

/** Each frame of an animation in turn, as often as it repeats. A still image has one frame. */
async function* framesOf(file: ImageFile, call: LoadCall): AsyncGenerator<Frame, void> {
  const { bytes, type } = file;
  const { pixels, natural, animated } = await bitmapDecoder.decode(file, call);
  if (!animated || !(await globalThis.ImageDecoder?.isTypeSupported(type))) {
    return yield* yieldThenClose({ bitmap: pixels, durationMs: 0 });
  }
  pixels.close();

  const data = withEndMarker(bytes, wholeHeader(bytes, call.request.url));
  const size = fitSize(natural, call.request.box ?? {});
  let repetitions = 0;
  for (let loop = 0; loop <= repetitions; loop++) {
    // Each loop has its own decoder, since Firefox would hand out the frames that we have closed.
    const decoder = new ImageDecoder({ type, data, preferAnimation: true });
    try {
      await Promise.all([decoder.tracks.ready, decoder.completed]);
      const track = decoder.tracks.selectedTrack as ImageTrack;
      for (let frameIndex = 0; frameIndex < track.frameCount; frameIndex++) {
        call.signal.throwIfAborted();
        yield* yieldThenClose(await decodeFrame(decoder, frameIndex, size));
      }
      repetitions = track.repetitionCount;
    } finally {
      decoder.close();
    }
  }
}

async function decodeFrame(decoder: ImageDecoder, frameIndex: number, size: Size): Promise<Frame> {
  const { image } = await decoder.decode({ frameIndex });
  try {
    const statedMs = (image.duration ?? 0) / 1000;
    const durationMs = statedMs > TOO_SHORT_MS ? statedMs : DEFAULT_DURATION_MS;
    const [bitmap] = await raster({ source: image, sizes: [size] });
    return { bitmap: bitmap as ImageBitmap, durationMs };
  } finally {
    image.close();
  }
}

/** The frame is closed when the consumer moves on or leaves. */
function* yieldThenClose(frame: Frame): Generator<Frame, void> {
  try {
    yield frame;
  } finally {
    frame.bitmap.close();
  }
}
