// Sized URLs need no client, so these tests use pages that have none.

/** A tab that the worker controls, with no client in it. */
export async function openPlain(site) {
  const tab = await site.blank();
  await tab.run(async () => {
    if (!navigator.serviceWorker.controller) await navigator.serviceWorker.register('/sw.js');
  });
  await tab.untilControlled();
  return tab;
}

/** What an `<img>` shows, such as "red 200x133". */
export function shown(tab, src, properties = {}) {
  return tab.run(
    async (src, properties) => {
      const image = await imageAt(src, properties);
      return image ? `${colour(image)} ${image.naturalWidth}x${image.naturalHeight}` : 'broken';
    },
    src,
    properties,
  );
}

/** Records the images that the worker begins to decode from now on, and can hold them up. */
export async function watchDecodes(tab) {
  await tab.inWorker(`{
    self.decodes = [];
    const create = createImageBitmap;
    self.createImageBitmap = async (source, ...rest) => {
      if (source instanceof Blob) {
        decodes.push(source.size);
        await self.paused;
      }
      return create(source, ...rest);
    };
    0;
  }`);
  return {
    /** The length in bytes of each. */
    lengths: () => tab.inWorker('decodes'),
    pause: () => tab.inWorker('void (self.paused = new Promise((r) => (self.resume = r)))'),
    resume: () => tab.inWorker('resume()'),
  };
}
