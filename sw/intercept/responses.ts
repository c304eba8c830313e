// The responses that plain requests get.

import { sniff } from '../../common/format/sniff.js';
import { isOwnUrl } from '../../common/http/url.js';
import { isTooLarge } from '../network/download.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import { ageOf } from '../policy/freshness.js';
import { type HeaderList, lastingHeaders } from '../policy/headers.js';

/** What a response says of the way that it came. */
export type Delivery = Pick<Answer, 'via' | 'reuseSeconds'>;

/** These are true of the original's bytes alone. */
const OF_ORIGINAL = /^(content-(type|digest|md5)|repr-digest|etag|accept-ranges)$/;

/** With these, the browser would work out another lifetime than ours, or revalidate past us. */
const OF_FRESHNESS = /^(cache-control|age|date|expires|etag|last-modified)$/;

export function responseFor(answer: Answer, request: Request): Response {
  if (answer.kind === 'copy') return copyResponse(answer, request);
  const { outcome } = answer;
  if (isTooLarge(outcome) && request.destination === 'image') {
    // It is not stored, but it must no more be shared between documents than one that is.
    return passedOn(outcome.response, request, answer);
  }
  if (outcome.kind !== 'image') return outcome.response;
  const { bytes, response, unread } = outcome;
  return (
    realResponse(unread, request) ??
    new Response(streamOf(bytes), initFor(request, response, bytes.byteLength, answer))
  );
}

/** Someone else's response under our headers. An opaque one cannot be given any. */
export function passedOn(response: Response, request: Request, delivery: Delivery): Response {
  if (response.status === 0) return response;
  return new Response(response.body, initFor(request, response, undefined, delivery));
}

function copyResponse(answer: CopyAnswer, request: Request): Response {
  const { entry, rendition, body } = answer;
  if (body instanceof Response) return body;
  const bytes = body as ArrayBuffer;
  const isOutdated = (name: string): boolean =>
    name === 'age' || name === 'server-timing' || (!!rendition && OF_ORIGINAL.test(name));
  const headers = entry.headers.filter(([name]) => !isOutdated(name));
  headers.push(['age', `${Math.floor(ageOf(entry, Date.now()))}`]);
  if (rendition) headers.push(['content-type', sniff(new Uint8Array(bytes))?.type ?? entry.type]);
  return new Response(streamOf(bytes), {
    status: entry.status,
    headers: headersFor(request, headers, answer, bytes.byteLength),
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
  delivery: Delivery,
): ResponseInit {
  const headers = headersFor(request, lastingHeaders(head.headers), delivery, length);
  return { status: head.status, statusText: head.statusText, headers };
}

/**
 * Browsers share a fresh image's pixels between documents without asking the worker, which would
 * undo partitions and evictions. So they are told not to, unless the answer allows it.
 */
export function headersFor(
  { destination, url }: Request,
  lasting: HeaderList,
  { via, reuseSeconds }: Delivery,
  length?: number,
): HeaderList {
  const isImage = destination === 'image';
  const headers = lasting.filter(([name]) => !isImage || !OF_FRESHNESS.test(name));
  if (isImage)
    headers.push(['cache-control', reuseSeconds ? `max-age=${reuseSeconds}` : 'no-store']);
  if (length) headers.push(['content-length', `${length}`]);
  headers.push(['server-timing', `image-cache;desc=${via}`]);
  // Or Firefox hides that from the page.
  if (!isOwnUrl(url)) headers.push(['timing-allow-origin', location.origin]);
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
