// A browser outlives a test, and so would what it has stored for an origin. So no port is used twice.
// The system hands out none of these by itself, and each worker of Playwright has a range of its own,
// so nobody answers in place of a server that a test has stopped.
import { once } from 'node:events';
import { createServer } from 'node:net';

const RANGE = 5000;
const FIRST = 11_000 + (Number(process.env.TEST_PARALLEL_INDEX ?? 0) % 4) * RANGE;

/** Another run on this machine most likely begins elsewhere. */
let count = Math.floor(Math.random() * RANGE);

/** A free port on loopback that this process has not used yet. */
export async function newPort() {
  const port = FIRST + (count++ % RANGE);
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return newPort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}
