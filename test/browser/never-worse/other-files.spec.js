// A site's scripts, styles and fonts. Only in WebKit does the worker touch them.
import { sameAsNoWorker } from '../../support/control.js';
import { expect, test } from '../../support/fixtures.js';
import { html, script } from '../../support/site.js';

const CORS = { 'access-control-allow-origin': '*' };
const REVALIDATED = { 'cache-control': 'no-cache', etag: '"1"' };

const style = (body) => ({ body, headers: { 'content-type': 'text/css' } });
const redirect = (location) => ({ status: 302, headers: { location } });

/** Runs in the page. Opens a document, and gives what its scripts have put into `ran`. */
async function visit(src) {
  const frame = Object.assign(document.createElement('iframe'), { src });
  await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
  const { ran, document: inner } = frame.contentWindow;
  await Promise.allSettled([...inner.fonts].map((font) => font.load()));
  frame.remove();
  return ran.sort();
}

/** Serves a page whose files are on `host`, some behind a redirect. Gives its URL. */
function publish(origin, host, folder) {
  const file = (name, reply) => host.serve(`${folder}/${name}`, reply, { ...CORS, ...REVALIDATED });
  const moved = (name) => host.serve(`${folder}/${name}`, redirect(`moved/${name}`), CORS);
  file('moved/module.js', script("import './imported.js'"));
  file('moved/imported.js', script("ran.push('imported')"));
  file('moved/sheet.css', style('@font-face { font-family: a; src: url(font.ttf) }'));
  file('moved/font.ttf', { body: 'no font' });
  return origin.serve(
    `${folder}.html`,
    html(`<!doctype html><script>ran = []</script>
      <link rel="stylesheet" href="${moved('sheet.css')}">
      <script src="${file('classic.js', script("ran.push('classic')"))}"></script>
      <script type="module" src="${moved('module.js')}"></script>`),
  );
}

const seenBy = (host, folder) =>
  host.log
    .filter(({ path }) => path.startsWith(`${folder}/`))
    .map(({ path, status, headers }) =>
      [path, status, headers.referer, headers.accept].join(' ').replaceAll(folder, ''),
    )
    .sort();

for (const where of ['our origin', 'another']) {
  test(`files from ${where} are asked for as with no worker, and not downloaded twice @engines`, async ({
    site,
    origin,
  }) => {
    const host = where === 'another' ? await site.addOrigin() : origin;
    const { ran, seen } = await sameAsNoWorker(site, async (tab, folder) => {
      const page = publish(origin, host, folder);
      await tab.run(visit, page);
      return { ran: await tab.run(visit, page), seen: seenBy(host, folder) };
    });
    expect(ran).toEqual(['classic', 'imported']);
    expect(seen).toContainEqual(expect.stringContaining('/classic.js 304'));
    expect(seen).toContainEqual(expect.stringContaining('/moved/font.ttf 200'));
  });

  test(`files from ${where} load although the worker's own policy forbids them @engines`, async ({
    site,
    origin,
  }) => {
    const host = where === 'another' ? await site.addOrigin() : origin;
    origin.serve(
      '/sw.js',
      script("importScripts('/lib/sw.js'); offlineImageCache.registerImageCache();"),
      { 'content-security-policy': 'connect-src data:' },
    );
    const tab = await site.open();
    expect(await tab.run(visit, publish(origin, host, '/a'))).toEqual(['classic', 'imported']);
    expect(host.count('/a/moved/font.ttf')).toBe(1);
  });
}

test("the app's own listener answers for a script, however late it was added @engines", async ({
  site,
  origin,
}) => {
  const tab = await site.open();
  const page = publish(origin, origin, '/a');
  await tab.run(visit, page);
  await tab.inWorker(`addEventListener('fetch', (event) => {
    if (event.request.url.endsWith('classic.js')) event.respondWith(new Response('ran.push("own")'));
  })`);
  expect(await tab.run(visit, page)).toEqual(['imported', 'own']);
});
