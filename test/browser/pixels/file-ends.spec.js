import { expect, test } from '../../support/fixtures.js';
import { painted, sha256, untidyFiles } from '../../support/pictures.js';

const files = await untidyFiles();

const chunked = (body) => (_, response) => {
  response.write(body);
  return response.end();
};

/** The end of the connection is the end of the body, so nothing tells a whole one from a cut one. */
const unframed = (body) => (_, response) => {
  response.socket.end(
    Buffer.concat([Buffer.from('HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n'), body]),
  );
  return response;
};

test('what <img> paints whole is stored and decoded, if its transport says that it is whole', async ({
  site,
  origin,
}) => {
  const served = Object.entries(files).flatMap(([name, body]) => [
    [origin.serve(`/length-${name}`, body), body],
    [origin.serve(`/chunked-${name}`, chunked(body)), body],
  ]);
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
  const url = origin.serve('/a.jpg', (_, response) => {
    response.write(jpeg.subarray(0, jpeg.length / 2), () => response.socket.end());
    return response;
  });
  const tab = await site.open();
  expect(await tab.bytes(url)).toBe('network');
  await tab.img(url);
  expect((await tab.disk()).entries).toBe(0);
});
