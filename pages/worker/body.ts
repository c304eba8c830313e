import { within } from '../../common/async/time.js';
import { DIGEST_LENGTH } from '../build-list.js';
import { MAX_FILE_BYTES } from '../limits.js';

/** Some pages never end, and Chromium stops a worker whose event has lasted five minutes. */
const READ_MS = 120_000;

export interface Body {
  bytes: ArrayBuffer;
  digest: string;
  /** The response to store. */
  response: Response;
}

/** Gives `undefined` if the body is too large, too slow or cut short. */
export async function readBody(response: Response, isPage: boolean): Promise<Body | undefined> {
  // A module's imports are relative to where it was redirected to, which only the original knows.
  // A browser refuses such a response for a navigation.
  const original = response.redirected && !isPage ? response.clone() : undefined;
  const bytes = await readAll(response);
  if (!bytes) return discard(original);
  const headers = new Headers(response.headers);
  for (const name of ['content-encoding', 'content-length', 'vary']) headers.delete(name);
  const digest = await digestOf(bytes);
  return { bytes, digest, response: original ?? new Response(bytes, { headers }) };
}

/** Lets go of a body that nobody will read, which would otherwise pile up in memory. */
export function discard(response: Response | undefined): undefined {
  response?.body?.cancel().catch(() => {});
}

async function readAll({ body }: Response): Promise<ArrayBuffer | undefined> {
  if (!body) return new ArrayBuffer(0);
  const reader = body.getReader();
  const read = async (): Promise<ArrayBuffer | undefined> => {
    const chunks: BlobPart[] = [];
    for (let size = 0; size <= MAX_FILE_BYTES; ) {
      const { done, value } = await reader.read();
      if (done) return new Blob(chunks).arrayBuffer();
      chunks.push(value);
      size += value.byteLength;
    }
    return undefined;
  };
  const bytes = await within(READ_MS, read()).catch(() => undefined);
  reader.cancel().catch(() => {});
  return bytes;
}

async function digestOf(bytes: ArrayBuffer): Promise<string> {
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
  const digits = [...hash].map((byte) => byte.toString(16).padStart(2, '0'));
  return digits.join('').slice(0, DIGEST_LENGTH);
}
