import type { Progress } from '../../common/messages/protocol.js';

/** As `fetch`, which tells of no progress while it sends. */
export async function uploadWithProgress(
  url: string | URL,
  init: RequestInit & { signal: AbortSignal },
  onProgress: (progress: Progress) => void,
): Promise<Response> {
  const { body, signal, credentials, headers } = init;
  // `XMLHttpRequest` can do neither.
  if (credentials === 'omit' || body instanceof ReadableStream) return fetch(url, init);
  const { url: absolute, method } = new Request(url, { method: init.method });
  signal.throwIfAborted();

  const request = new XMLHttpRequest();
  request.open(method, absolute);
  request.responseType = 'blob';
  request.withCredentials = credentials === 'include';
  for (const [name, value] of new Headers(headers)) request.setRequestHeader(name, value);
  request.upload.onprogress = ({ loaded, total }) =>
    onProgress({ loaded, total: total || undefined });
  const abort = (): void => request.abort();
  signal.addEventListener('abort', abort);
  await new Promise((onloadend) => Object.assign(request, { onloadend }).send(body));
  signal.removeEventListener('abort', abort);
  signal.throwIfAborted();
  if (request.status === 0) throw new TypeError('The upload has failed.');
  return responseOf(request, absolute);
}

function responseOf(request: XMLHttpRequest, asked: string): Response {
  const { status, statusText, responseURL } = request;
  const lines = request.getAllResponseHeaders().matchAll(/^([^:]+): (.*)$/gm);
  const headers = Array.from(lines, ([, name = '', value = '']): [string, string] => [
    name.trim(),
    value,
  ]);
  const hasBody = ![204, 205, 304].includes(status);
  const response = new Response(hasBody ? request.response : null, { status, statusText, headers });
  const redirected = responseURL !== asked.replace(/#.*/, '');
  return Object.defineProperties(response, {
    url: { value: responseURL },
    redirected: { value: redirected },
  });
}
