import { view } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { GREEN, RED, sha256, solid } from '../../support/pictures.js';

const BODY = solid(RED, { bytes: 300_000 });
const HALF = 150_000;

/** Gives each reply in turn, and the last one from then on. */
function inTurn(...replies) {
  return (request, response) => {
    const reply = replies.length > 1 ? replies.shift() : replies[0];
    return typeof reply === 'function' ? reply(request, response) : reply;
  };
}

test('408, 429 and 5xx are retried, and other 4xx are not', async ({ site, origin }) => {
  const tab = await site.open({ retries: 2 });
  const tries = { 408: 3, 429: 3, 500: 3, 503: 3, 400: 1, 403: 1, 404: 1 };
  await Promise.all(
    Object.entries(tries).map(async ([status, count]) => {
      const url = origin.serve(`/${status}.png`, {
        status: +status,
        headers: { connection: 'close' },
      });
      expect(await tab.load(url)).toMatchObject({ code: 'http', status: +status });
      // Browsers repeat a 408 by themselves.
      if (status === '408') expect(origin.count('/408.png')).toBeGreaterThanOrEqual(count);
      else expect(origin.count(`/${status}.png`)).toBe(count);
    }),
  );
});

test('a retry waits as long as Retry-After says, and nothing else asks meanwhile @engines', async ({
  site,
  origin,
}) => {
  const url = origin.serve(
    '/a.png',
    inTurn({ status: 429, headers: { 'retry-after': '2' } }, BODY),
  );
  expect((await (await site.open({ retries: 1 })).load(url)).colour).toBe('red');
  const [first, second] = origin.requests('/a.png');
  expect(second.at - first.at).toBeGreaterThan(1900);
  expect(origin.count('/a.png')).toBe(2);
});

test('timeoutMs counts silence, so a slow download that moves survives', async ({
  site,
  origin,
}) => {
  const slow = origin.serve('/slow.png', async (_, response) => {
    for (let at = 0; at < BODY.length; at += 10_000) {
      response.write(BODY.subarray(at, at + 10_000));
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    return response.end();
  });
  const stalled = origin.hold('/stalled.png', BODY).url;
  const tab = await site.open({ timeoutMs: 1500 });
  expect(await Promise.all([tab.bytes(slow), tab.bytes(stalled)])).toEqual([
    sha256(BODY),
    'timeout',
  ]);
  await eventually(() => origin.requests('/stalled.png')[0].open).toBe(false);
});

const cutOnceHeard = (tab, headers) => async (_, response) => {
  response
    .writeHead(200, { 'content-length': BODY.length, ...headers })
    .write(BODY.subarray(0, HALF));
  await tab.run(
    (half) => until(() => events('progress').some(({ loaded }) => loaded === half)),
    HALF,
  );
  return response.destroy();
};

const rest = (body, headers) => (request) =>
  request.headers.range
    ? {
        status: 206,
        body: body.subarray(HALF),
        headers: { 'content-range': `bytes ${HALF}-${body.length - 1}/${body.length}`, ...headers },
      }
    : { body, headers };

test('a cut download resumes with Range and If-Range', async ({ site, origin }) => {
  const tab = await site.open({ retries: 1 });
  const url = origin.serve(
    '/a.png',
    inTurn(cutOnceHeard(tab, { etag: '"1"' }), rest(BODY, { etag: '"1"' })),
  );
  expect(await tab.bytes(url)).toBe(sha256(BODY));
  expect(origin.requests('/a.png')).toMatchObject([
    {},
    { headers: { range: `bytes=${HALF}-`, 'if-range': '"1"' } },
  ]);
  expect(await tab.fetched(url)).toMatchObject({ status: 200, hash: sha256(BODY) });
});

test('a download from another origin resumes with no preflight', async ({ site }) => {
  const cdn = await site.addOrigin();
  const tab = await site.open({ retries: 1 });
  const headers = {
    'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT',
    'access-control-allow-origin': '*',
  };
  expect(
    await tab.bytes(cdn.serve('/a.png', inTurn(cutOnceHeard(tab, headers), rest(BODY, headers)))),
  ).toBe(sha256(BODY));
  expect(cdn.log).toMatchObject([{}, { method: 'GET', headers: { range: `bytes=${HALF}-` } }]);
});

test("a plain <img>'s download resumes on a host that was found to allow CORS", async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  const headers = {
    'content-type': 'image/png',
    'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT',
    'access-control-allow-origin': '*',
  };
  for (const name of 'xyz') await tab.img(cdn.serve(`/${name}.png`, solid(RED), headers));
  await eventually(() => tab.disk()).toMatchObject({ entries: 3, opaqueEntries: 0 });
  const url = cdn.serve('/a.png', inTurn(cutOnceHeard(tab, headers), rest(BODY, headers)));
  await tab.img(url);
  expect(await view(tab, url)).toBeGreaterThan(0);
  expect(cdn.requests('/a.png')).toMatchObject([{}, { headers: { range: `bytes=${HALF}-` } }]);
  await eventually(() => tab.disk()).toMatchObject({ entries: 4, opaqueEntries: 0 });
});

const NEWER = solid(GREEN, { bytes: BODY.length });
const CHANGED = {
  'answers If-Range with the new file': [
    { etag: '"1"' },
    { body: NEWER, headers: { etag: '"2"' } },
  ],
  'ignores If-Range': [{ etag: '"1"' }, rest(NEWER, { etag: '"2"' })],
  'has only a weak validator': [{ etag: 'W/"1"' }, rest(NEWER, { etag: 'W/"1"' })],
};

for (const [name, [headers, reply]] of Object.entries(CHANGED)) {
  test(`bytes of two versions are never joined when the server ${name}`, async ({
    site,
    origin,
  }) => {
    const tab = await site.open({ retries: 1 });
    expect(await tab.bytes(origin.serve('/a.png', inTurn(cutOnceHeard(tab, headers), reply)))).toBe(
      sha256(NEWER),
    );
  });
}
