import { parseHttpDate } from '../../common/http/date.js';
import { sentAt } from '../../common/http/fetch.js';
import type { Transfer } from '../../common/http/transfer.js';
import type { HeaderList } from '../policy/headers.js';
import type { StoredCopy } from './request.js';

/** RFC 9110 §8.8.2.2: a date identifies a version only if the file had been at rest. */
const AT_REST_MS = 60_000;

/** Only for our own origin: anywhere else these headers would cause a preflight. */
export function conditionalHeaders(stored: StoredCopy): HeaderList {
  // A redirect may lead elsewhere by now, and the validators are those of its old target.
  if (!stored.sameOrigin || stored.redirected) return [];
  const headers = new Headers(stored.headers);
  const etag = headers.get('etag');
  const modified = headers.get('last-modified');
  if (etag) return [['if-none-match', etag]];
  return modified ? [['if-modified-since', modified]] : [];
}

/** What identifies these exact bytes, if anything does. */
export function strongValidator(headers: Headers, receivedAt?: number): string | undefined {
  const etag = headers.get('etag');
  if (etag) return etag.startsWith('W/') ? undefined : etag;
  const modified = headers.get('last-modified') ?? '';
  const atRestFor = sentAt(headers, receivedAt) - (parseHttpDate(modified) ?? Infinity);
  return atRestFor >= AT_REST_MS ? modified : undefined;
}

/** Other origins are sent no validators, so there we compare them ourselves. */
export function isUnchanged(stored: StoredCopy, response: Response): boolean {
  const { status, headers, type, redirected } = response;
  if (redirected || stored.redirected) return false;
  if (status !== 200 || type !== 'cors') return status === 304;
  const validator = strongValidator(new Headers(stored.headers), stored.receivedAt);
  const sameLength = headers.has('etag') || Number(headers.get('content-length')) === stored.length;
  return validator !== undefined && validator === strongValidator(headers) && sameLength;
}

export function rangeHeaders({ head, loaded }: Transfer): HeaderList {
  const range: [string, string] = ['range', `bytes=${loaded}-`];
  const validator = strongValidator(head.headers) as string;
  return head.type === 'basic' ? [range, ['if-range', validator]] : [range];
}

/** Whether a response is exactly the rest of the version that a cut transfer began. */
export function continues({ head, loaded, declared }: Transfer, rest: Response): boolean {
  const { status, headers } = rest;
  if (status !== 206 || headers.has('content-encoding')) return false;
  const validator = strongValidator(head.headers);
  if (validator !== (headers.get('etag') ?? headers.get('last-modified'))) return false;
  const range = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(headers.get('content-range') ?? '');
  // Other origins seldom expose `Content-Range`.
  if (!range) return loaded + Number(headers.get('content-length')) === declared;
  const [first, last, length] = range.slice(1).map(Number) as [number, number, number];
  return first === loaded && last === length - 1 && length === (declared ?? length);
}
