import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { MODES, type Network, send, serverFor } from './delivery.js';
import type { Library } from './library.js';
import { tileOrigin } from './ports.js';
import type { File } from './shell.js';
import { Uploads } from './uploads.js';

const PRIVATE = 'private, max-age=3600';

/** The worker's script gets this too, and it is under `connect-src` that a worker fetches tiles. */
function securityPolicy(tiles: string): string {
  return [
    "default-src 'self'",
    `img-src 'self' blob: data: ${tiles}`,
    `connect-src 'self' ${tiles}`,
    "worker-src 'self' blob:",
  ].join('; ');
}

/** Serves the app and its pictures, as well or as badly as it is told to. */
export function createDemoServer(
  { albums, largest, sources }: Library,
  shell: Map<string, File>,
  network: Network,
): Server {
  const uploads = new Uploads();
  const revisions = new Map<string, number>();
  shell.set('/albums.json', ['application/json', JSON.stringify(albums)]);
  shell.set('/largest.json', ['application/json', JSON.stringify(largest)]);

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

    if (pathname === '/network') {
      const asked = MODES.find((each) => each === searchParams.get('mode'));
      if (method === 'POST' && asked) network.mode = asked;
      return response.end(network.mode);
    }
    if (network.mode === 'down') return response.destroy();

    const tiles = tileOrigin(request.socket.localPort ?? 0);
    const [type, body] =
      pathname === '/tile-origin.json'
        ? ['application/json', JSON.stringify(tiles)]
        : (shell.get(pathname) ?? []);
    if (type)
      return response
        .writeHead(200, { 'content-type': type, 'content-security-policy': securityPolicy(tiles) })
        .end(body);

    const user = /(^|; )user=b/.test(headers.cookie ?? '') ? 1 : 0;
    if (pathname === '/uploads.json') return response.end(JSON.stringify(uploads.urlsOf(user)));
    if (method === 'PUT' && pathname.startsWith('/uploads/')) {
      return response.writeHead(await uploads.receive(user, pathname, request)).end();
    }
    const uploaded = method === 'GET' && uploads.get(user, pathname);
    if (uploaded) return send(request, response, uploaded, network, PRIVATE);

    const source = sources.get(pathname);
    const revision = revisions.get(pathname) ?? 0;
    if (!source) return response.writeHead(404).end();
    if (method === 'POST') {
      revisions.set(pathname, revision + 1);
      return response.end();
    }
    return send(request, response, await source(user, revision), network, PRIVATE);
  }

  return serverFor(answer);
}
