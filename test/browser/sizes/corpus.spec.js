import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from '../../support/fixtures.js';
import { corpus, NO_CORPUS } from '../../support/pictures.js';
import { openPlain } from './plain-page.js';

const files = corpus();
test.skip(files.length === 0, NO_CORPUS);

/** Runs in the page: whether a file was resized, and how that differs from the original in `<img>`. */
async function compare(url) {
  const original = await imageAt(url);
  if (!original) return {};
  const width = Math.min(120, Math.ceil(original.width / 2));
  const sized = await imageAt(`${url}?oic-w=${width}`);
  if (!sized) return { fault: 'broken' };
  if (sized.width === original.width) return {};

  const height = Math.max(1, Math.round((original.height * width) / original.width));
  if (sized.width !== width || Math.abs(sized.height - height) > 1) {
    return { fault: `${sized.width}x${sized.height}, not ${width}x${height}` };
  }
  // A canvas filters roughly, so this catches a wrong turn, crop or colour and no finer fault.
  const closeness = psnr(sized, original);
  return { resized: true, fault: closeness < 12 ? `${closeness} dB` : undefined };
}

test('a size breaks no public file, and most are resized @full', async ({ site, origin }) => {
  test.setTimeout(300_000);
  const tab = await openPlain(site);
  const faults = {};
  let resizedCount = 0;
  for (const [i, path] of files.entries()) {
    const type = path.endsWith('.svg') ? 'image/svg+xml' : 'application/octet-stream';
    const headers = { 'content-type': type, 'cache-control': 'max-age=3600' };
    const { resized, fault } = await tab.run(
      compare,
      origin.serve(`/${i}`, readFileSync(path), headers),
    );
    faults[basename(path)] = fault;
    if (resized) resizedCount++;
  }
  expect(faults).toEqual({});
  expect(resizedCount).toBeGreaterThan(files.length / 3);
});
