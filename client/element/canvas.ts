// Shows a bitmap in this very frame, until it has been made into a file for an `<img>`, and where a
// Content Security Policy forbids that. `bitmaprenderer` takes half the memory of a 2D context.

/** A canvas that shows the bitmap by the next paint. */
export function canvasOf(bitmap: ImageBitmap): HTMLCanvasElement {
  const canvas = document.createElement('canvas');
  canvas.width = bitmap.width;
  canvas.height = bitmap.height;
  ownCopy(bitmap).then(
    (copy) => (canvas.width ? show(canvas, copy) : copy.close()),
    // It was released meanwhile, and so was the canvas.
    () => {},
  );
  return canvas;
}

/** A canvas would otherwise keep its pixels until it is collected. */
export function empty(canvas: HTMLCanvasElement): void {
  show(canvas, null);
  canvas.width = 0;
}

function show(canvas: HTMLCanvasElement, bitmap: ImageBitmap | null): void {
  canvas.getContext('bitmaprenderer')?.transferFromImageBitmap(bitmap);
}

/** Chromium gives a copy that shares the pixels, at once. Elsewhere, waiting could miss a frame. */
async function ownCopy(bitmap: ImageBitmap): Promise<ImageBitmap> {
  const sharing = createImageBitmap(bitmap);
  const shared = await Promise.race([sharing, undefined]);
  if (shared) return shared;
  sharing.then(
    (late) => late.close(),
    () => {},
  );
  return structuredClone(bitmap);
}
