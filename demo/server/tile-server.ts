import type { Server } from 'node:http';
import { MAX_ZOOM, type Tile } from '../tiles.js';
import { type Network, send, serverFor } from './delivery.js';
import { paintTile } from './terrain.js';

function parseTile(path: string): Tile | undefined {
  const match = /^\/tiles\/(\d+)\/(\d+)\/(\d+)\.webp$/.exec(path);
  if (!match) return undefined;
  const [z, x, y] = [Number(match[1]), Number(match[2]), Number(match[3])];
  return z <= MAX_ZOOM && x < 2 ** z && y < 2 ** z ? { x, y, z } : undefined;
}

/** A second origin that answers as public tile servers do: to anyone, with CORS. */
export function createTileServer(network: Network): Server {
  return serverFor(async (request, response) => {
    if (network.mode === 'down') return response.destroy();
    response.setHeader('access-control-allow-origin', '*');
    const tile = parseTile(request.url ?? '');
    if (!tile) return response.writeHead(404).end();
    return send(request, response, await paintTile(tile), network, 'public, max-age=86400');
  });
}
