import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { MODES, type Network, serverFor } from './delivery.js';
import type { Library } from './library.js';
import { Photos } from './photos.js';
import { tileOrigin } from './ports.js';
import type { File } from './shell.js';
import type { Uploads } from './uploads.js';

/** The worker's script gets this too, and it is under `connect-src` that a worker fetches tiles. */
function securityPolicy(tiles: string): string {
  return [
    "default-src 'self'",
    `img-src 'self' blob: data: ${tiles}`,
    `connect-src 'self' ${tiles}`,
    "worker-src 'self' blob:",
  ].join('; ');
}

/** For a browser that has no worker yet, and so no copy of the app with its switch. */
const DOWN_PAGE = `<!doctype html><html lang="en"><title>Down</title><meta name="viewport" content="width=device-width">
<p>The demo's server is set to Down, and this browser has not stored the app.</p>
<form method="post" action="/network?mode=normal"><button>Set it to Normal</button></form>`;

/** Serves the app and its pictures, as well or as badly as it is told to. */
export function createDemoServer(
  library: Library,
  shell: Map<string, File>,
  uploads: Uploads,
  network: Network,
): Server {
  const photos = new Photos(library, uploads, network);

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const { method, headers } = request;
    const { pathname, searchParams, hostname, origin } = new URL(
      request.url ?? '',
      `http://${headers.host}`,
    );
    // These may be the user's own photos, so no other site may ask, under whatever name.
    const isOurs =
      ['localhost', '127.0.0.1'].includes(hostname) && (headers.origin ?? origin) === origin;
    if (!isOurs) return response.writeHead(403).end();

    // What passes through a worker has no destination.
    const isBarePage = headers['sec-fetch-dest'] === 'document';
    if (pathname === '/network') {
      const asked = MODES.find((each) => each === searchParams.get('mode'));
      if (method === 'POST' && asked) network.mode = asked;
      return isBarePage
        ? response.writeHead(303, { location: '/' }).end()
        : response.end(network.mode);
    }
    if (network.mode === 'down') {
      if (!isBarePage) return response.destroy();
      return response.writeHead(503, { 'content-type': 'text/html' }).end(DOWN_PAGE);
    }

    const tiles = tileOrigin(request.socket.localPort ?? 0);
    const [type, body] =
      pathname === '/tile-origin.json'
        ? ['application/json', JSON.stringify(tiles)]
        : (shell.get(pathname) ?? []);
    if (type)
      return response
        .writeHead(200, { 'content-type': type, 'content-security-policy': securityPolicy(tiles) })
        .end(body);

    return photos.answer(pathname, request, response);
  }

  return serverFor(answer);
}
