import { createHash } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Picture } from './library.js';

export const MODES = ['normal', 'slow', 'flaky', 'down'] as const;

/** The switch that the app's server and the tile server both follow. */
export interface Network {
  mode: (typeof MODES)[number];
}

/** 4 Mbit/s. */
const SLOW_BYTES_PER_MS = 500;
/** Transfers take turns on it in pieces of this size. */
const PACKET_BYTES = 2 ** 14;
let linkIsFreeAt = 0;

/** Waits until these bytes have crossed the slow link, which all transfers share. */
export function crossSlowLink(bytes: number): Promise<void> {
  linkIsFreeAt = Math.max(linkIsFreeAt, Date.now()) + bytes / SLOW_BYTES_PER_MS;
  return sleep(linkIsFreeAt - Date.now());
}

/** An answer other than success. The app shows its message. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Sends a picture as well or as badly as the network's mode says. */
export async function send(
  request: IncomingMessage,
  response: ServerResponse,
  { bytes, type }: Picture,
  { mode }: Network,
  cacheControl: string,
): Promise<void> {
  const etag = `"${createHash('sha1').update(bytes).digest('base64url')}"`;
  const headers = { etag, 'cache-control': cacheControl, 'content-security-policy': 'sandbox' };
  const luck = mode === 'flaky' ? Math.random() : 1;
  if (luck < 0.25) return void response.writeHead(503).end();
  if (request.headers['if-none-match'] === etag) return void response.writeHead(304, headers).end();

  response.writeHead(200, { ...headers, 'content-type': type, 'content-length': bytes.length });
  response.flushHeaders();
  const packets = mode === 'slow' ? bytes.length / PACKET_BYTES : 0;
  const pieces = mode === 'normal' ? 1 : Math.max(20, packets);
  const step = Math.ceil(bytes.length / pieces);
  for (let at = 0; at < bytes.length && !response.destroyed; at += step) {
    if (luck < 0.5 && at > bytes.length / 2) return void response.destroy();
    if (mode === 'slow') await Promise.all([sleep(3000 / pieces), crossSlowLink(step)]);
    else if (at > 0) await sleep(20);
    response.write(bytes.subarray(at, at + step));
  }
  response.end();
}

/** A server that answers with a `Refusal` that `answer` throws, and with 500 if it fails. */
export function serverFor(
  answer: (request: IncomingMessage, response: ServerResponse) => Promise<unknown>,
): Server {
  return createServer((request, response) => {
    answer(request, response).catch((error) => {
      const isRefusal = error instanceof Refusal;
      if (!isRefusal) console.error('%s failed: %s', request.url, error.message);
      response
        .writeHead(isRefusal ? error.status : 500, { 'content-type': 'text/plain' })
        .end(isRefusal ? error.message : 'The server has failed. Its log says why.');
    });
  });
}
