import { view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { codeUnder, runInPage } from '../../support/manual.js';
import { LASTING } from '../../support/origin.js';

noRetries();

test("the manual's outbox shows a photo offline, and sends it when the server is back", async ({
  site,
  origin,
}) => {
  const recipe = codeUnder('offline.md', 'Upload offline');
  origin.serve('/uploads/', { status: 201 });
  const first = await site.open();
  await runInPage(first, recipe);
  const bytes = [...wide(21)];
  const url = await first.run((bytes) => addPhoto(new Blob([Uint8Array.from(bytes)])), bytes);

  const offline = await site.offline();
  await runInPage(offline, recipe);
  await offline.run(() => sendPhotos());
  expect(await view(offline, url)).toBe(21);
  expect(await offline.call('pins')).toHaveLength(1);

  await origin.start();
  await offline.run(() => Promise.all([sendPhotos(), sendPhotos()]));
  expect(await offline.call('pins')).toEqual([]);
  expect(await view(offline, url)).toBe(21);
  const sent = origin.log
    .filter(({ path }) => path === url)
    .map(({ method, headers }) => [method, headers['content-length']]);
  expect(sent).toEqual([['PUT', `${bytes.length}`]]);
});

test("the manual's album is finished at the next start, with what was missing", async ({
  site,
  origin,
}) => {
  const recipe = codeUnder('offline.md', 'Finish it at the next start');
  const early = origin.serve('/early.png', wide(11), LASTING);
  const late = origin.hold('/late.png', wide(12));
  const first = await site.open();
  await runInPage(first, recipe);
  await first.run((urls) => void downloadAlbum('trip', urls), [early, late.url]);
  await eventually(() => first.call('pins')).toMatchObject([{ entries: 1 }]);
  await first.goto(`${origin.url}/empty`);
  await origin.stop();
  await origin.start();

  origin.serve('/late.png', wide(12), LASTING);
  const next = await site.open();
  await runInPage(next, recipe);
  await next.finishAlbums();
  expect(await next.call('pins')).toMatchObject([{ name: 'trip', entries: 2 }]);
  expect(origin.count('/early.png')).toBe(1);
  expect(await next.run(() => localStorage.albums)).toBe('{}');
});
