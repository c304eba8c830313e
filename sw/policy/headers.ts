// Which of a response's headers are stored with it (RFC 9111 §3.1 and §3.2).
import { parseCacheControl, splitList } from '../../common/http/cache-control.js';

export type HeaderList = [name: string, value: string][];

/** These describe one connection or one encoding, not the image. */
const TRANSIENT =
  /^(connection|keep-alive|proxy-.*|te|transfer-encoding|upgrade|content-(encoding|length|range))$/;

/** The headers that are true of the image however it is sent on. */
export function lastingHeaders(headers: Headers): HeaderList {
  const ofConnection = new Set(splitList(headers.get('connection')?.toLowerCase() ?? ''));
  return [...headers].filter(([name]) => !TRANSIENT.test(name) && !ofConnection.has(name));
}

/** A 304 updates the stored headers. How old the earlier response was no longer matters. */
export function updatedHeaders(stored: HeaderList, confirmation: Headers): Headers {
  const headers = new Headers(stored);
  headers.delete('age');
  headers.delete('date');
  for (const [name, value] of lastingHeaders(confirmation)) {
    // Some servers give a 304 the type of an error page.
    if (name !== 'content-type' || !headers.has(name)) headers.set(name, value);
  }
  return headers;
}

/** Names that mean something of their own in a response, and so are no echo of the request's. */
const NO_ECHO = ['cache-control', 'content-type', 'pragma'];

/** Leaves out what `no-cache="name"` forbids reusing, and credentials that the server echoes. */
export function storableHeaders(headers: Headers, sent: HeaderList): HeaderList {
  const forbidden = splitList(parseCacheControl(headers).get('no-cache') ?? '');
  const echoed = sent.map(([name]) => name).filter((name) => !NO_ECHO.includes(name));
  const unwanted = new Set([...forbidden, ...echoed]);
  return lastingHeaders(headers).filter(([name]) => !unwanted.has(name));
}
