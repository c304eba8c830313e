import { expect, test } from '../../support/fixtures.js';
import { painted, sha256, untidyFiles } from '../../support/pictures.js';

const files = await untidyFiles();

const sized = (body) => body;

const chunked = (body) => (_, response) => {
  response.write(body);
  return response.end();
};

/** Writes all that follows the status line, and closes the connection. */
const raw =
  (...parts) =>
  (_, response) => {
    response.socket.end(
      Buffer.concat(['HTTP/1.1 200 OK\r\n', ...parts].map((part) => Buffer.from(part))),
    );
    return response;
  };

/** The end of the connection is the end of the body, so nothing tells a whole one from a cut one. */
const unframed = (body) => raw('connection: close\r\n\r\n', body);

test('what <img> paints whole is stored and decoded, if its transport says that it is whole @engines', async ({
  site,
  origin,
  engine,
}) => {
  // WebKit does not tell whether a last chunk came.
  const framings = engine === 'webkit' ? { sized } : { sized, chunked };
  const served = Object.entries(files).flatMap(([name, body]) =>
    Object.entries(framings).map(([framing, frame]) => [
      origin.serve(`/${framing}-${name}`, frame(body)),
      body,
    ]),
  );
  const urls = served.map(([url]) => url);
  const control = await site.blank();
  for (const url of urls) expect(await control.img(url), url).toBe('red');
  expect((await (await site.open()).call('prefetch', urls)).failed).toEqual([]);

  const tab = await site.offline();
  for (const [url, body] of served) {
    expect(await tab.bytes(url), url).toBe(sha256(body));
    expect(await tab.img(url), url).toBe('red');
    expect(await tab.call('probe', url), url).toMatchObject({ width: 64, height: 48 });
    expect(await tab.load(url), url).toMatchObject({ colour: 'red', size: '64x48' });
    expect(await tab.load(url, { width: 8 }), url).toMatchObject({ colour: 'red', size: '8x6' });
  }
});

test("where the transport cannot tell, the file's end decides", async ({ site, origin }) => {
  const tab = await site.open();
  for (const [name, body] of Object.entries(files)) {
    const expected = name.startsWith('junk') ? sha256(body) : 'network';
    expect(await tab.bytes(origin.serve(`/${name}`, unframed(body))), name).toBe(expected);
  }
});

test('half a JPEG whose last chunk never comes is not stored', async ({ site, origin }) => {
  const jpeg = await painted(400, 400, (x, y) => [x % 256, y % 256, (x * y) % 256, 255])
    .jpeg()
    .toBuffer();
  const half = jpeg.subarray(0, jpeg.length >> 1);
  const tab = await site.open();
  const cuts = { 'between-chunks': [half.length, '\r\n'], 'in-a-chunk': [jpeg.length, ''] };
  for (const [name, [chunkLength, chunkEnd]] of Object.entries(cuts)) {
    const head = `transfer-encoding: chunked\r\n\r\n${chunkLength.toString(16)}\r\n`;
    const url = origin.serve(`/${name}`, raw(head, half, chunkEnd));
    expect(await tab.bytes(url), name).toBe('network');
    await tab.img(url);
  }
  expect((await tab.disk()).entries).toBe(0);
});
