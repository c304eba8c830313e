import type { UploadError } from './types.js';

/** Why the result of `send` does not prove that the server has the photo, or `undefined` if it does. */
export async function doubtAbout(result: unknown): Promise<UploadError | undefined> {
  if (result === true) return undefined;
  // Not `instanceof`, since it may come from another frame.
  if ({}.toString.call(result) !== '[object Response]') {
    return { code: 'invalid', message: 'send gave neither a Response nor true.' };
  }
  const response = result as Response;
  const { ok, status, redirected, type } = response;
  const refusal = (message: string): UploadError => ({ code: 'http', message, status });
  if (redirected || type === 'opaqueredirect') {
    return refusal('The upload was redirected, perhaps to a login page.');
  }
  if (type === 'opaque') return { code: 'cors', message: 'Without CORS the answer is hidden.' };
  if (!ok) return refusal(`The server answered ${status}.`);
  if (await isPage(response)) {
    return refusal("The answer was an HTML page, perhaps a login page or a Wi-Fi portal's.");
  }
  return undefined;
}

async function isPage(response: Response): Promise<boolean> {
  // Some servers call every answer HTML, even one that can have no body.
  if (response.status === 204) return false;
  const type = response.headers.get('content-type');
  if (type) return /\b(text\/html|application\/xhtml)/i.test(type);
  return (
    !response.bodyUsed &&
    /^\s*<(!doctype html|html|head|body|meta|script|!--)/i.test(await response.clone().text())
  );
}
