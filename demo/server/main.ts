// npm start [-- FOLDER]
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Network } from './delivery.js';
import { folderLibrary, generatedLibrary } from './library.js';
import { listenSideBySide } from './ports.js';
import { createDemoServer } from './server.js';
import { buildShell } from './shell.js';
import { createTileServer } from './tile-server.js';
import { Uploads } from './uploads.js';

const ADVICE: Record<string, string> = {
  EADDRINUSE: 'The demo needs a port and the next one, for map tiles. Set PORT to another.',
  ENOENT: 'There is no such folder.',
  ENOTDIR: 'Give a folder, not a file.',
};

try {
  const [folder] = process.argv.slice(2);
  const library = folder
    ? folderLibrary(resolve(process.env.INIT_CWD ?? '', folder))
    : generatedLibrary();
  const uploads = new Uploads(
    process.env.UPLOADS ?? fileURLToPath(new URL('../uploads', import.meta.url)),
  );
  const network: Network = { mode: 'normal' };
  const port = await listenSideBySide(
    createDemoServer(library, await buildShell(library), uploads, network),
    createTileServer(network),
    Number(process.env.PORT ?? 4173),
  );
  console.log(`Open http://localhost:${port}/`);
} catch (error) {
  const { code = '', message } = error as NodeJS.ErrnoException;
  console.error(`The demo cannot start: ${message}\n${ADVICE[code] ?? ''}`.trim());
  process.exitCode = 1;
}
