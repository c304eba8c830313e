import { eventually, expect, test } from '../../support/fixtures.js';
import { p3Red } from '../../support/pictures.js';

/** Runs in the page. Clipped to sRGB, the green of Display P3's red would be 51. */
async function greenInP3(url, options) {
  const source = options ? (await client.load(url, options)).bitmap : await imageAt(url);
  const context = new OffscreenCanvas(1, 1).getContext('2d', { colorSpace: 'display-p3' });
  context.drawImage(source, 0, 0, 1, 1);
  const { data, colorSpace } = context.getImageData(0, 0, 1, 1);
  return colorSpace === 'display-p3' ? data[1] : undefined;
}

for (const format of ['jpeg', 'png', 'webp', 'avif']) {
  test(`a Display P3 ${format} keeps its gamut at every size, and from renditions @full`, async ({
    site,
    origin,
  }) => {
    const url = origin.serve('/a', await p3Red(format));
    const tab = await site.open();
    const control = await tab.run(greenInP3, url);
    test.skip(control === undefined, 'it lacks a Display P3 canvas');
    expect(control).toBeLessThan(10);
    const expectWide = async (options) =>
      expect(await tab.run(greenInP3, url, options), JSON.stringify(options)).toBeLessThan(10);

    // These take the decoder's own downscaling, the main thread and the decoding thread.
    for (const width of [200, 1000, 2000, 2400]) {
      await expectWide({ width, store: { rendition: false, memory: false } });
    }
    for (const width of [200, 500]) await expectWide({ width, store: { memory: false } });
    await eventually(() => tab.renditions()).toEqual(['200x133', '480x320', '500x333', '960x640']);
    for (const width of [100, 200, 500]) await expectWide({ width });
  });
}
