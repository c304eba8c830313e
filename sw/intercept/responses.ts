// The responses that plain requests get.
import { sniff } from '../../common/format/sniff.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import { ageOf } from '../policy/freshness.js';
import { type HeaderList, lastingHeaders } from '../policy/headers.js';

/** These are true of the original's bytes alone. */
const OF_ORIGINAL = /^(content-(type|digest|md5)|repr-digest|etag|accept-ranges)$/;

export function responseFor(answer: Answer, request: Request): Response {
  if (answer.kind === 'copy') return copyResponse(answer, request);
  const { outcome } = answer;
  if (outcome.kind !== 'image') return outcome.response;
  const { bytes, response, unread } = outcome;
  return (
    realResponse(unread, request) ??
    new Response(streamOf(bytes), initFor(request, response, bytes.byteLength))
  );
}

function copyResponse({ entry, rendition, body }: CopyAnswer, request: Request): Response {
  if (body instanceof Response) return body;
  const bytes = body as ArrayBuffer;
  const isOutdated = (name: string): boolean =>
    name === 'age' || (!!rendition && OF_ORIGINAL.test(name));
  const headers = entry.headers.filter(([name]) => !isOutdated(name));
  headers.push(['age', `${Math.floor(ageOf(entry, Date.now()))}`]);
  if (rendition) headers.push(['content-type', sniff(new Uint8Array(bytes))?.type ?? entry.type]);
  const init = { status: entry.status, headers: headersFor(request, headers, bytes.byteLength) };
  return new Response(streamOf(bytes), init);
}

/** A response that we make has no `url`, and was never `redirected`. A `fetch()` may look at both. */
export function realResponse(unread: Response | undefined, request: Request): Response | undefined {
  return unread && !unread.bodyUsed && !request.destination ? unread.clone() : undefined;
}

/** The status and headers with which to pass a download on. */
export function initFor(request: Request, head: Response, length?: number): ResponseInit {
  const { status, statusText } = head;
  return { status, statusText, headers: headersFor(request, lastingHeaders(head.headers), length) };
}

/**
 * Browsers share a fresh image's pixels between documents without asking the worker, which would
 * undo partitions and evictions, so they are told not to.
 */
export function headersFor(
  { destination }: Request,
  lasting: HeaderList,
  length?: number,
): HeaderList {
  const isImage = destination === 'image';
  const headers = lasting.filter(([name]) => !isImage || name !== 'cache-control');
  if (isImage) headers.push(['cache-control', 'no-store']);
  if (length) headers.push(['content-length', `${length}`]);
  return headers;
}

/** Chromium pipes a stream to the page, but first makes a Blob of a buffer, in another process. */
function streamOf(bytes: ArrayBuffer): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(new Uint8Array(bytes));
      controller.close();
    },
  });
}
