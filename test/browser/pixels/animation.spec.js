import { expect, test } from '../../support/fixtures.js';
import { animation, GREEN, RED, sha256 } from '../../support/pictures.js';

async function play(url, options) {
  const [seen, bitmaps] = [[], []];
  for await (const { bitmap, durationMs } of client.frames(url, options)) {
    bitmaps.push(bitmap);
    seen.push(
      `${colour(bitmap)} ${durationMs} ${bitmap.width}px ${bitmaps.filter(({ width }) => width).length} open`,
    );
    if (seen.length === 7) break;
  }
  return { seen, open: bitmaps.filter(({ width }) => width).length };
}

for (const format of ['gif', 'webp']) {
  test(`an animated ${format} is the same offline, and load gives its first frame`, async ({
    site,
    origin,
  }) => {
    const body = await animation([RED, GREEN], format, { lossless: true });
    const url = origin.serve('/a', body);
    await (await site.open()).load(url, { width: 10, store: { original: true } });
    const tab = await site.offline();
    expect(await tab.bytes(url)).toBe(sha256(body));
    expect((await tab.load(url)).colour).toBe('red');
    expect((await tab.call('probe', url)).animated).toBe(true);
  });

  test(`frames follows the durations and loop count of a ${format}, one frame at a time`, async ({
    site,
    origin,
    needs,
  }) => {
    needs('decoder');
    const serve = async (loop) =>
      origin.serve(
        `/${loop}`,
        await animation([RED, GREEN], format, { loop, delay: [50, 120], lossless: true }),
      );
    const once = ['red 50 10px 1 open', 'green 120 10px 1 open'];
    const tab = await site.open();
    expect(await tab.run(play, await serve(2), { width: 10 })).toEqual({
      seen: [...once, ...once],
      open: 0,
    });
    expect(await tab.run(play, await serve(0), { width: 10 })).toEqual({
      seen: [...once, ...once, ...once, once[0]],
      open: 0,
    });
  });
}

test('without ImageDecoder, frames gives the first frame alone', async ({ site, origin }) => {
  const url = origin.serve('/a.gif', await animation([RED, GREEN], 'gif'));
  const tab = await site.open();
  await tab.run(() => delete window.ImageDecoder);
  expect(await tab.run(play, url, {})).toEqual({ seen: ['red 0 40px 1 open'], open: 0 });
});
