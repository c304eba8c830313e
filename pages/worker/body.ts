import { within } from '../../common/async/time.js';
import { DIGEST_LENGTH } from '../build-list.js';
import { MAX_FILE_BYTES } from '../limits.js';

/** Some pages never end, and Chromium stops a worker whose event has lasted five minutes. */
const READ_MS = 120_000;
/** They are about the transfer, or about who may keep the response, which is settled by now. */
const DROPPED_HEADERS = ['content-encoding', 'content-length', 'vary'];

/** A response as it is stored. */
export interface Body {
  bytes: ArrayBuffer;
  headers: [string, string][];
  digest: string;
}

/** Gives `undefined` if the body is too large, too slow or cut short. */
export async function readBody(response: Response, ms = READ_MS): Promise<Body | undefined> {
  const reader = (response.body ?? new Blob().stream()).getReader();
  const bytes = await within(ms, readAll(reader)).catch(() => undefined);
  reader.cancel().catch(() => {});
  const headers = [...response.headers].filter(([name]) => !DROPPED_HEADERS.includes(name));
  return bytes && { bytes, headers, digest: await digestOf(bytes) };
}

export function responseOf(body: Body | undefined): Response | undefined {
  return body && new Response(body.bytes, { headers: body.headers });
}

export function textOf({ bytes }: Body, length?: number): string {
  return new TextDecoder().decode(bytes.slice(0, length));
}

/** A host for single-page apps answers for a missing script with its HTML, as a login proxy does. */
export function isMarkup(body: Body): boolean {
  return textOf(body, 256).trimStart().startsWith('<');
}

/** The scripts and styles that a page names, as far as that can be told with no HTML parser. */
export function filesNamedIn(page: Body, url: string): string[] {
  const paths = textOf(page).match(/(?<=\b(src|href)=["']?)[^\s"'<>]+\.(js|css)\b/g) ?? [];
  return paths.filter((path) => URL.canParse(path, url)).map((path) => new URL(path, url).href);
}

/** Lets go of a body that nobody will read, which would otherwise pile up in memory. */
export function discard(response: Response): undefined {
  response.body?.cancel().catch(() => {});
}

async function readAll(
  reader: ReadableStreamDefaultReader<Uint8Array<ArrayBuffer>>,
): Promise<ArrayBuffer | undefined> {
  const chunks: BlobPart[] = [];
  for (let size = 0; size <= MAX_FILE_BYTES; ) {
    const { done, value } = await reader.read();
    if (done) return new Blob(chunks).arrayBuffer();
    chunks.push(value);
    size += value.byteLength;
  }
  return undefined;
}

async function digestOf(bytes: ArrayBuffer): Promise<string> {
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
  const digits = [...hash].map((byte) => byte.toString(16).padStart(2, '0'));
  return digits.join('').slice(0, DIGEST_LENGTH);
}
