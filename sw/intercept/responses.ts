// The responses that plain requests get.
import { sniff } from '../../common/format/sniff.js';
import { isTooLarge } from '../network/download.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import { ageOf } from '../policy/freshness.js';
import { type HeaderList, lastingHeaders } from '../policy/headers.js';
import type { Hit } from '../store/store.js';

/** Gives for how many seconds the browser may reuse an answer from its memory. */
export type Lend = (answer: Hit | Response) => number;

/** These are true of the original's bytes alone. */
const OF_ORIGINAL = /^(content-(type|digest|md5)|repr-digest|etag|accept-ranges)$/;

/** With these, the browser would work out another lifetime than ours, or revalidate past us. */
const OF_FRESHNESS = /^(cache-control|age|date|expires|etag|last-modified)$/;

export function responseFor(answer: Answer, request: Request, lend: Lend = () => 0): Response {
  if (answer.kind === 'copy') return copyResponse(answer, request, lend(answer));
  const { outcome } = answer;
  if (isTooLarge(outcome) && request.destination === 'image') {
    // It is not stored, but it must no more be shared between documents than one that is.
    return new Response(outcome.response.body, initFor(request, outcome.response, undefined, 0));
  }
  if (outcome.kind !== 'image') return outcome.response;
  const { bytes, response, unread } = outcome;
  return (
    realResponse(unread, request) ??
    new Response(streamOf(bytes), initFor(request, response, bytes.byteLength, lend(response)))
  );
}

function copyResponse(
  { entry, rendition, body }: CopyAnswer,
  request: Request,
  loanSeconds: number,
): Response {
  if (body instanceof Response) return body;
  const bytes = body as ArrayBuffer;
  const isOutdated = (name: string): boolean =>
    name === 'age' || (!!rendition && OF_ORIGINAL.test(name));
  const headers = entry.headers.filter(([name]) => !isOutdated(name));
  headers.push(['age', `${Math.floor(ageOf(entry, Date.now()))}`]);
  if (rendition) headers.push(['content-type', sniff(new Uint8Array(bytes))?.type ?? entry.type]);
  return new Response(streamOf(bytes), {
    status: entry.status,
    headers: headersFor(request, headers, bytes.byteLength, loanSeconds),
  });
}

/** A response that we make has no `url`, and was never `redirected`. A `fetch()` may look at both. */
export function realResponse(unread: Response | undefined, request: Request): Response | undefined {
  return unread && !unread.bodyUsed && !request.destination ? unread.clone() : undefined;
}

/** The status and headers with which to pass a download on. */
export function initFor(
  request: Request,
  head: Response,
  length: number | undefined,
  loanSeconds: number,
): ResponseInit {
  const { status, statusText } = head;
  return {
    status,
    statusText,
    headers: headersFor(request, lastingHeaders(head.headers), length, loanSeconds),
  };
}

/**
 * Browsers share a fresh image's pixels between documents without asking the worker, which would
 * undo partitions and evictions. So they are told not to, unless it is lent.
 */
export function headersFor(
  { destination }: Request,
  lasting: HeaderList,
  length?: number,
  loanSeconds = 0,
): HeaderList {
  const isImage = destination === 'image';
  const headers = lasting.filter(([name]) => !isImage || !OF_FRESHNESS.test(name));
  if (isImage) headers.push(['cache-control', loanSeconds ? `max-age=${loanSeconds}` : 'no-store']);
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
