import { readFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { expect, test } from '../../support/fixtures.js';
import { corpus, NO_CORPUS, sha256 } from '../../support/pictures.js';

const files = corpus();
test.skip(files.length === 0, NO_CORPUS);

function serveAll(origin, paths) {
  return paths.map((path) => {
    const body = readFileSync(path);
    const type = path.endsWith('.svg') ? 'image/svg+xml' : 'application/octet-stream';
    const name = relative(process.env.IMAGE_CORPUS, path).replace(/[^\w.]/g, '-');
    return { url: origin.serve(`/${name}`, body, { 'content-type': type }), hash: sha256(body) };
  });
}

/** How the library's view of a file differs from that of `<img>`. */
async function disagreement(url, shownWithoutWorker) {
  const reference = await imageAt(url);
  if (!!reference !== shownWithoutWorker)
    return `<img> ${reference ? 'shows' : 'does not show'} it`;
  const image = await client.load(url, { store: { memory: false } }).catch((error) => error);
  if (!reference) return image.code === 'decode' ? undefined : `load gave ${image.code}`;
  if (image.code) {
    // An `<img>` reports a load once it has the header, even if no pixel can be decoded.
    const blank = pixels(reference, 16, 16).every((value) => value === 0);
    return blank && image.code === 'decode' ? undefined : `load gave ${image.code}`;
  }

  const info = await client.probe(url);
  const sizes = [
    [reference.naturalWidth || 300, reference.naturalHeight || 150],
    [info.width, info.height],
    [image.naturalWidth, image.naturalHeight],
    [image.bitmap.width, image.bitmap.height],
  ].map(String);
  const closeness = psnr(image.bitmap, reference);
  image.release();
  if (new Set(sizes).size > 1) return `sizes ${sizes.join(' ')}`;
  return closeness < 40 ? `${closeness} dB` : undefined;
}

test('every public file is stored, and agrees with <img> offline @full', async ({
  site,
  origin,
}) => {
  test.setTimeout(600_000);
  const served = serveAll(origin, files);
  const urls = served.map(({ url }) => url);
  const shows = await (await site.blank()).run(
    async (urls) => Promise.all(urls.map(async (url) => !!(await imageAt(url)))),
    urls,
  );
  expect((await (await site.open()).call('prefetch', urls)).failed).toEqual([]);

  const tab = await site.offline();
  const problems = {};
  for (const [i, { url, hash }] of served.entries()) {
    problems[basename(url)] = await tab.run(disagreement, url, shows[i]);
    expect(await tab.bytes(url), url).toBe(hash);
  }
  expect(problems).toEqual({});
  expect(await tab.disk()).toMatchObject({ entries: files.length, misses: 0 });
});
