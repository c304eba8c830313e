// Large images that have a size take turns, and those on screen go first.
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

const LARGE = solid(RED, { bytes: 2_000_000 });
const RANGES = { etag: '"1"', 'accept-ranges': 'bytes' };

/** Sends each photo a little at a time, until the test lets it end. */
function servePhotos(origin, headers) {
  const ending = new Set();
  origin.serve('/p/', ({ path, headers: { range } }, response) => {
    let at = Number(/\d+/.exec(range) ?? 0);
    const rest = range && { 'content-range': `bytes ${at}-${LARGE.length - 1}/${LARGE.length}` };
    const head = { ...LASTING, ...headers, ...rest, 'content-length': LARGE.length - at };
    response.writeHead(range ? 206 : 200, { ...head, 'content-type': 'image/png' });
    const send = () => {
      if (ending.has(path) || ending.has('all')) response.end(LARGE.subarray(at));
      else response.write(LARGE.subarray(at, at + 1200));
      at += 1200;
    };
    const timer = setInterval(() => response.writableEnded || send(), 50);
    response.on('close', () => clearInterval(timer));
    send();
  });
  const open = () =>
    origin.requests('/p/').flatMap(({ open, path }) => (open ? +path.slice(3) : []));
  return { end: (...names) => names.map((name) => ending.add(name)), open: () => open().sort() };
}

const MARKUP = {
  'sized URLs': (i) => `<img src="/p/${i}?oic-w=100">`,
  elements: (i) => `<cached-image src="/p/${i}" loading="eager"></cached-image>`,
};

/** Five to a screen, and then two far below. */
const showPhotos = (tab, tile) =>
  tab.run((tiles) => {
    const style = '<style>img, cached-image { display: block; width: 99px; height: 99px }</style>';
    mount(
      `${style}${tiles.slice(0, 5).join('')}<p style="height: 5000px"></p>${tiles.slice(5).join('')}`,
    );
  }, [0, 1, 2, 3, 4, 5, 6].map(tile));

const allShown = (tab) =>
  tab.run(() =>
    until(() =>
      [...document.querySelectorAll('img, cached-image')].every((each) => each.naturalWidth),
    ),
  );

for (const [name, tile] of Object.entries(MARKUP)) {
  test(`${name} download a few at a time in reading order, and give way to a scroll @engines`, async ({
    site,
    origin,
  }) => {
    const photos = servePhotos(origin, RANGES);
    const tab = await site.open();
    // From this the worker learns that the host's files are large.
    photos.end('/p/9');
    await tab.img('/p/9?oic-w=100');
    await showPhotos(tab, tile);
    await eventually(photos.open).toEqual([0, 1, 2]);
    photos.end('/p/0', '/p/1', '/p/2');
    const interrupted = [3, 4];
    await eventually(photos.open).toEqual(interrupted);
    const { length } = origin.requests('/p/');

    await tab.run(() => scrollTo(0, 9000));
    await eventually(photos.open).toEqual([5, 6]);
    photos.end('all');
    await allShown(tab);
    const resumed = origin
      .requests('/p/')
      .slice(length)
      .filter(({ path }) => +path.slice(3) < 5);
    expect(resumed.map(({ path }) => +path.slice(3)).sort()).toEqual(interrupted);
    for (const { headers } of resumed) expect(headers.range).toMatch(/^bytes=\d+-$/);
  });
}

test("sized URLs take turns before their page's client has started", async ({ site, origin }) => {
  const photos = servePhotos(origin, RANGES);
  await site.open();
  const tab = await site.blank();
  await showPhotos(tab, MARKUP['sized URLs']);
  await eventually(photos.open).toEqual([0, 1, 2]);
  photos.end('all');
  await allShown(tab);
});

test('one that could not be resumed is left to finish, and a plain <img> is never held', async ({
  site,
  origin,
}) => {
  const photos = servePhotos(origin, {});
  const tab = await site.open();
  photos.end('/p/9');
  await tab.img('/p/9?oic-w=100');
  await showPhotos(tab, MARKUP['sized URLs']);
  await eventually(photos.open).toEqual([0, 1, 2]);
  await tab.run(() => scrollTo(0, 9000));
  await eventually(photos.open).toEqual([0, 1, 2, 5, 6]);
  await tab.run(() => void img('/p/7'));
  await eventually(photos.open).toContain(7);
  photos.end('all');
  await allShown(tab);
  expect(origin.count('/p/')).toBe(9);
});

test('a server that is slow to answer gets all its requests at once', async ({ site, origin }) => {
  const answer = gate();
  origin.serve('/p/', () => answer.promise, LASTING);
  const tab = await site.open();
  await showPhotos(tab, MARKUP['sized URLs']);
  // As many as HTTP/1.1 allows.
  await eventually(() => origin.count('/p/')).toBe(6);
  answer.resolve(solid(RED));
  await allShown(tab);
});

test('a prefetch leaves the app a connection', async ({ site, origin }) => {
  origin.serve('/p/', () => {});
  origin.serve('/api', { body: 'ok' });
  const tab = await site.open();
  await tab.run(
    () =>
      void call(
        'prefetch',
        [...'abcdefghij'].map((name) => `/p/${name}`),
      ),
  );
  await eventually(async () => (await tab.call('stats')).loads).toEqual({ active: 5, queued: 5 });
  expect((await tab.fetched('/api')).status).toBe(200);
});
