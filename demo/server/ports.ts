// Tiles are stored under their URL, so their port must be the same after a restart. It is always
// the one after the app's.
import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';

const HOST = '127.0.0.1';
const MAX_TRIES = 20;

export function tileOrigin(appPort: number): string {
  return `http://${HOST}:${appPort + 1}`;
}

async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, HOST), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Gives the app's port. Port 0 means any free pair. */
export async function listenSideBySide(app: Server, tiles: Server, port: number): Promise<number> {
  for (let tries = 1; ; tries++) {
    const appPort = await listen(app, port);
    try {
      await listen(tiles, appPort + 1);
      return appPort;
    } catch (error) {
      await once(app.close(), 'close');
      if (port !== 0 || tries === MAX_TRIES) throw error;
    }
  }
}
