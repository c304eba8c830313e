// A private bucket that behaves as S3 is documented to. A presigned URL holds for one method, CORS
// headers go only to a request with an `Origin`, and an object has no `Cache-Control` by default.
import { createHash, createHmac } from 'node:crypto';
import { join } from 'node:path';
import { eventually, expect } from '../support/fixtures.js';
import { RED, solid } from '../support/pictures.js';
import { addFile, createApp } from './manual.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { disk, goOffline, visit } from './visitor.js';

const DATE = '20300101T000000Z';
const SCOPE = '20300101/us-east-1/s3/aws4_request';
const QUERY = new URLSearchParams({
  'X-Amz-Algorithm': 'AWS4-HMAC-SHA256',
  'X-Amz-Credential': `example/${SCOPE}`,
  'X-Amz-Date': DATE,
  'X-Amz-Expires': '3600',
  'X-Amz-SignedHeaders': 'host',
});

/** Signature Version 4, in the query. */
function signatureOf(method, host, path, query) {
  const hmac = (key, text) => createHmac('sha256', key).update(text).digest();
  const request = [method, path, query, `host:${host}\n`, 'host', 'UNSIGNED-PAYLOAD'].join('\n');
  const text = [
    'AWS4-HMAC-SHA256',
    DATE,
    SCOPE,
    createHash('sha256').update(request).digest('hex'),
  ];
  return hmac(SCOPE.split('/').reduce(hmac, 'AWS4example'), text.join('\n')).toString('hex');
}

function serveBucket(bucket, allowedOrigin) {
  bucket.serve('/photos/', ({ method, path, query, headers }) => {
    const signed = new URLSearchParams([...query].filter(([name]) => name !== 'X-Amz-Signature'));
    const isValid =
      query.get('X-Amz-Signature') === signatureOf(method, headers.host, path, signed);
    const cors = headers.origin === allowedOrigin &&
      method === 'GET' && {
        'access-control-allow-origin': allowedOrigin,
        'access-control-allow-methods': 'GET',
        'access-control-allow-credentials': 'true',
        vary: 'Origin, Access-Control-Request-Headers, Access-Control-Request-Method',
      };
    if (!isValid) return { status: 403, headers: { ...cors, 'content-type': 'application/xml' } };
    const object = { etag: '"1"', 'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT' };
    return {
      body: solid(RED, { bytes: 5000 }),
      headers: { ...cors, ...object, 'content-type': 'image/png' },
    };
  });
  return (path) => {
    const signature = signatureOf('GET', new URL(bucket.url).host, path, QUERY);
    return `${bucket.url}${path}?${QUERY}&X-Amz-Signature=${signature}`;
  };
}

test('with no option, 100 signed URLs that were shown and 100 that were pinned all show offline', async ({
  project,
  site,
  profile,
}) => {
  const [origin, bucket] = [await site.addOrigin(), await site.addOrigin()];
  const sign = serveBucket(bucket, origin.url);
  const urls = Array.from({ length: 200 }, (_, i) => sign(`/photos/${i}.png`));
  const app = createApp(project, { folders: ['vite'], recipes: ['Vite'] });
  addFile(
    app,
    'src/main.js',
    "import { images } from 'virtual:offline-image-cache';\nwindow.images = images;",
  );
  await sh(app, 'npx vite build');
  serveFolder(origin, join(app, 'dist'));
  const countShown = async (urls) => {
    const all = await Promise.allSettled(
      urls.map((src) => Object.assign(new Image(), { src }).decode()),
    );
    return all.filter(({ status }) => status === 'fulfilled').length;
  };

  let page = await visit(profile, origin.url);
  expect(await page.evaluate(countShown, urls.slice(0, 100))).toBe(100);
  const pinning = page.evaluate((urls) => images.prefetch(urls, { pin: 'album' }), urls.slice(100));
  expect(await pinning).toEqual({ stored: urls.slice(100), failed: [] });
  await eventually(() => disk(page)).toMatchObject({ entries: 200, opaqueEntries: 0 });
  const usage = async () => (await page.evaluate(() => navigator.storage.estimate())).usage;
  await eventually(usage).toBeLessThan(8 * 2 ** 20);

  await goOffline(profile, origin, bucket);
  page = await visit(profile, origin.url);
  expect(await page.evaluate(countShown, urls)).toBe(200);
});
