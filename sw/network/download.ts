// One request to the server, from its start to a verdict on the answer.

import type { Job } from '../../common/async/shared-work.js';
import { ImageCacheError, notAnImage } from '../../common/errors.js';
import { judge } from '../../common/format/judge.js';
import {
  concat,
  httpError,
  isCameraStream,
  networkError,
  tooManyBytes,
} from '../../common/http/fetch.js';
import { beginTransfer, hangUp, receive, type Transfer } from '../../common/http/transfer.js';
import { digest } from '../policy/keys.js';
import { revealCamera } from './cameras.js';
import type { DownloadRequest, Fetch, Sent } from './request.js';
import { send } from './send.js';
import { conditionalHeaders, continues, isUnchanged, rangeHeaders } from './validators.js';

/** What the server had to say. A download that got no answer throws instead. */
export type Outcome = Omit<Sent, 'response'> & {
  /** The status and the headers. Its body is to be read only where the kind says so. */
  response: Response;
} & (Image | Unchanged | Opaque | Unusable);

interface Image {
  kind: 'image';
  bytes: ArrayBuffer;
  type: string;
  version: string;
  /** See `Transfer.unread`. */
  unread?: Response;
}

/** The stored copy is confirmed. */
interface Unchanged {
  kind: 'unchanged';
}

/** `response` has its body, of which we can learn nothing. */
interface Opaque {
  kind: 'opaque';
  version: string;
  /** Closes the connection, which is the only way to stop the body. */
  leave(): void;
}

/** No use to the cache or a client, but a plain request gets `response` as with no worker. */
interface Unusable {
  kind: 'unusable';
  error: ImageCacheError;
  /** What was read of the body, if any. `response` then has only the rest, and no head. */
  transfer?: Transfer;
}

export interface DownloadOptions {
  fetch: Fetch;
  maxImageBytes: number;
  /** The beginning that an earlier try left. */
  resumable: Transfer | undefined;
  /** Takes what a later try could resume. */
  onCut(transfer: Transfer): void;
}

export async function download(
  request: DownloadRequest,
  job: Job<Transfer>,
  { fetch, maxImageBytes, resumable, onCut }: DownloadOptions,
): Promise<Outcome> {
  const { url } = request.fetch.request;
  const connection = new AbortController();
  const close = (): void => connection.abort();
  job.signal.addEventListener('abort', close);
  // Through the HTTP cache, the browser validates by itself.
  const stored = request.route === 'server' ? request.stored : undefined;

  let transfer = resumable;
  try {
    const extra = resumable ? rangeHeaders(resumable) : stored ? conditionalHeaders(stored) : [];
    let sent = await send(request, extra, fetch, connection.signal);
    if (resumable && !continues(resumable, sent.response)) {
      transfer = undefined;
      if (sent.response.status >= 500) onCut(resumable);
    }
    if (extra.length > 0 && !transfer && missesThePoint(sent.response)) {
      hangUp(sent.response);
      sent = await send(request, [], fetch, connection.signal);
    }

    sent = await revealCamera(sent);
    const { response } = sent;
    if (response.type === 'opaque') {
      return { ...sent, kind: 'opaque', version: crypto.randomUUID(), leave: close };
    }
    if (stored && isUnchanged(stored, response)) {
      hangUp(response);
      return { ...sent, kind: 'unchanged' };
    }
    const error = transfer ? undefined : objection(url, response, maxImageBytes);
    if (error) return { ...sent, kind: 'unusable', error };

    // Only the response itself can tell a `fetch()` where it was redirected to.
    transfer ??= beginTransfer(response, response.redirected ? response.clone() : undefined);
    const outcome = await read(url, sent, transfer, maxImageBytes, job);
    if (outcome.kind === 'image') return outcome;
    if (outcome.kind === 'unusable' && outcome.error.code === 'network') onCut(transfer);
    if (transfer.unread) hangUp(transfer.unread);
    return outcome;
  } catch (cause) {
    if (transfer) onCut(transfer);
    if (transfer?.unread) hangUp(transfer.unread);
    throw cause instanceof ImageCacheError ? cause : networkError(url, cause);
  }
}

/** Whether our `Range` or validators got an answer about other bytes than the ones we hold. */
function missesThePoint({ status, redirected }: Response): boolean {
  return status === 206 || status === 416 || (status === 304 && redirected);
}

/** Why a response is not worth reading, going by its head. */
function objection(url: string, response: Response, limit: number): ImageCacheError | undefined {
  if (response.status !== 200 && response.status !== 203) return httpError(url, response);
  if (Number(response.headers.get('content-length')) > limit) return tooManyBytes(url, limit);
  return isCameraStream(response) ? notAnImage(url) : undefined;
}

async function read(
  url: string,
  sent: Sent,
  transfer: Transfer,
  limit: number,
  { onProgress, signal }: Job<Transfer>,
): Promise<Outcome> {
  onProgress(transfer);
  const rest = await receive(transfer, sent.response, limit, () => onProgress(transfer), signal);
  const unusable = (error: ImageCacheError): Outcome => {
    return { ...sent, kind: 'unusable', error, transfer, response: new Response(rest) };
  };
  if (rest) return unusable(tooManyBytes(url, limit));

  const { head, unread, chunks, loaded } = transfer;
  const bytes = concat(chunks, loaded);
  const format = judge(url, bytes, head);
  if (format instanceof ImageCacheError) return unusable(format);
  const image = { bytes: bytes.buffer, type: format.type, version: await digest(bytes), unread };
  return { ...sent, ...image, kind: 'image', response: head };
}

/** The response that has an outcome's status and headers. */
export function headOf(outcome: Outcome): Response {
  return (outcome.kind === 'unusable' && outcome.transfer?.head) || outcome.response;
}

/** The status that an outcome has, or most likely has if it is opaque. 0 if nothing tells. */
export function statusOf(outcome: Outcome): number {
  return outcome.likelyStatus ?? headOf(outcome).status;
}

/** It may well be an image, which shows although it is not stored. */
export function isTooLarge(outcome: Outcome): boolean {
  return outcome.kind === 'unusable' && outcome.error.code === 'too-large';
}

/** Closes the connection behind an outcome that nobody will read. */
export function abandon(outcome: Outcome): void {
  if (outcome.kind === 'unusable') hangUp(outcome.response);
}
