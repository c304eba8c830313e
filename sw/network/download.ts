import { ImageCacheError, notAnImage } from '../../common/errors.js';
import { judge } from '../../common/format/judge.js';
import { concat, httpError, networkError, tooManyBytes } from '../../common/http.js';
import type { Job } from '../../common/shared-work.js';
import { beginTransfer, hangUp, receive, type Transfer } from '../../common/transfer.js';
import { digest } from '../keys.js';
import type { Entry } from '../store/schema.js';
import type { Trip } from '../trip.js';
import { keepRemnant } from './remnants.js';
import { send } from './send.js';
import { conditionalHeaders, continues, isUnchanged, rangeHeaders } from './validators.js';

/** What the server had to say. A download that got no answer throws instead. */
export type Outcome =
  | { kind: 'image'; head: Response; bytes: ArrayBuffer; type: string; version: string }
  | { kind: 'unchanged'; head: Response; entry: Entry }
  | { kind: 'opaque'; response: Response; abort(): void }
  | Unusable;

/** No use to the cache or the client, but a plain request gets it as it would without a worker. */
export interface Unusable {
  kind: 'unusable';
  error: ImageCacheError;
  /** What was read of the body, if any. `response` then holds the rest. */
  transfer?: Transfer;
  response: Response;
}

/** One request to the server, from start to verdict. `stored` is the copy to revalidate. */
export async function download(
  trip: Trip,
  job: Job<Transfer>,
  remnantKey: string,
  stored: Entry | undefined,
): Promise<Outcome> {
  const { url } = trip.request;
  const { maxImageBytes } = trip.config;
  const { remnants } = trip.downloads;
  const connection = new AbortController();
  const abort = (): void => connection.abort();
  job.signal.addEventListener('abort', abort);

  const remnant = stored ? undefined : remnants.get(remnantKey);
  if (remnant) remnants.delete(remnantKey);
  const extra = stored ? conditionalHeaders(stored) : remnant ? rangeHeaders(remnant) : [];
  let transfer = remnant;
  try {
    let response = await send(trip, connection.signal, extra);
    if (remnant && !continues(remnant, response)) {
      transfer = undefined;
      if (response.status >= 500) keepRemnant(remnants, remnantKey, remnant);
      if (response.status === 206 || response.status === 416) {
        hangUp(response);
        response = await send(trip, connection.signal, []);
      }
    }

    if (response.type === 'opaque') return { kind: 'opaque', response, abort };
    if (stored && isUnchanged(stored, response)) {
      hangUp(response);
      return { kind: 'unchanged', head: response, entry: stored };
    }
    const error = transfer ? undefined : objection(url, response, maxImageBytes);
    if (error) return { kind: 'unusable', error, response };

    const growing = transfer ?? beginTransfer(response);
    transfer = growing;
    job.onProgress(growing);
    const rest = await receive(growing, response, maxImageBytes, () => job.onProgress(growing));
    const verdict = rest ? tooManyBytes(url, maxImageBytes) : await conclude(url, growing);
    if (!(verdict instanceof ImageCacheError)) return verdict;
    if (verdict.code === 'network') keepRemnant(remnants, remnantKey, growing);
    return { kind: 'unusable', error: verdict, transfer, response: new Response(rest) };
  } catch (cause) {
    if (transfer) keepRemnant(remnants, remnantKey, transfer);
    throw cause instanceof ImageCacheError ? cause : networkError(url, cause);
  }
}

/** Why a response is not worth reading, going by its head. */
function objection(url: string, response: Response, limit: number): ImageCacheError | undefined {
  if (response.status !== 200 && response.status !== 203) return httpError(url, response);
  if (Number(response.headers.get('content-length')) > limit) return tooManyBytes(url, limit);
  // A camera's stream of frames.
  if (response.headers.get('content-type')?.startsWith('multipart/')) return notAnImage(url);
  return undefined;
}

async function conclude(url: string, transfer: Transfer): Promise<Outcome | ImageCacheError> {
  const bytes = concat(transfer.chunks, transfer.loaded);
  const format = judge(url, bytes, transfer.head);
  if (format instanceof ImageCacheError) return format;
  const version = await digest(bytes);
  return { kind: 'image', head: transfer.head, bytes: bytes.buffer, type: format.type, version };
}

/** Closes the connection behind an outcome that nobody will read. */
export function abandon({ outcome }: { outcome: Outcome }): void {
  if ('response' in outcome) hangUp(outcome.response);
}
