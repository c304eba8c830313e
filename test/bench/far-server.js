// A server on loopback that seems to be far away, behind a link of limited bandwidth.
import { execFileSync } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import https from 'node:https';
import { createServer } from 'node:net';
import { Duplex } from 'node:stream';
import { setTimeout } from 'node:timers/promises';

const pem = execFileSync(
  'openssl',
  [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', '-', '-subj', '/CN=127.0.0.1'],
    ...['-addext', 'subjectAltName=IP:127.0.0.1', '-addext', 'basicConstraints=CA:FALSE'],
  ],
  { stdio: ['ignore', 'pipe', 'ignore'] },
);
const certificate = new X509Certificate(pem);

/** What each engine needs in order to trust this one certificate. */
export const TRUST = {
  spki: createHash('sha256')
    .update(certificate.publicKey.export({ type: 'spki', format: 'der' }))
    .digest('base64'),
  fingerprint: certificate.fingerprint256,
};

const PACKET_BYTES = 16_384;
/** The sender is held back beyond this, so that a response which is cancelled stops soon. */
const BUFFER_MS = 10;

/** A packet at a time, so that responses share the link evenly. Node would send them one after another. */
export async function sendBody(response, body) {
  for (let at = 0; at < body.length; at += PACKET_BYTES) {
    const packet = body.subarray(at, at + PACKET_BYTES);
    const error = await new Promise((written) => response.write(packet, written));
    if (error) return;
  }
  response.end();
}

/** Gives `{ port, stop }`. All its connections share the bandwidth. */
export async function farServer({ roundTripMs, mbitPerSecond, isHttp1 }, handle) {
  // By default it refuses new requests while 10 MB wait to be sent.
  const options = { key: pem, cert: pem, maxSessionMemory: 2000 };
  const server = (isHttp1 ? https.createServer : createSecureServer)(options, handle);
  const sockets = new Set();
  let [freeAt, sentBytes] = [0, 0];

  /** Gives a function that does things at set times, and in order. */
  const timeline = () => {
    let last = Promise.resolve();
    return (at, act) => {
      last = last
        .then(() => at > performance.now() && setTimeout(at - performance.now()))
        .then(act);
    };
  };
  const link = createServer({ noDelay: true }, (socket) => {
    const [up, down] = [timeline(), timeline()];
    const farEnd = new Duplex({
      read() {},
      write(bytes, _, written) {
        sentBytes += bytes.length;
        for (let at = 0; at < bytes.length; at += PACKET_BYTES) {
          const packet = bytes.subarray(at, at + PACKET_BYTES);
          freeAt = Math.max(freeAt, performance.now()) + packet.length / (mbitPerSecond * 125);
          down(freeAt + roundTripMs / 2, () => socket.write(packet));
        }
        const wait = freeAt - BUFFER_MS - performance.now();
        if (wait > 0) setTimeout(wait).then(() => written());
        else written();
      },
    });
    sockets.add(socket);
    socket.on('data', (bytes) => up(performance.now() + roundTripMs / 2, () => farEnd.push(bytes)));
    socket.on('error', () => {}).on('close', () => farEnd.destroy());
    server.emit('connection', farEnd);
  });
  await once(link.listen(0, '127.0.0.1'), 'listening');
  return {
    port: link.address().port,
    sentBytes: () => sentBytes,
    stop() {
      link.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
