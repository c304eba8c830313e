import { httpError } from '../../common/http/fetch.js';
import { persistentUrl } from '../url.js';
import type { UploadError } from './types.js';

/** What a try has come to. With no `error`, the server has the photo. */
export interface UploadResult {
  error?: UploadError;
  retryAfterMs?: number;
  sentUrl?: string;
}

/** These say that the request itself is at fault, and it would be again. */
const REFUSALS = [400, 413, 415, 422];

/** After `invalid` the server may well have the photo, so it is not sent again unasked either. */
export function isRefusal(error: UploadError | undefined): boolean {
  return error?.code === 'invalid' || REFUSALS.includes(error?.status ?? 0);
}

/** Reads what `send` has given. */
export async function resultOf(given: unknown): Promise<UploadResult> {
  if (given === true) return {};
  if (given === false) return { error: { code: 'network', message: 'send gave false.' } };
  // Not `instanceof`, since it may come from another frame.
  if ({}.toString.call(given) === '[object Response]') return resultOfResponse(given as Response);
  // Another library's response may have a `url` too, whatever the server has said.
  const isChoice = typeof given === 'object' && given && 'url' in given && !('headers' in given);
  try {
    if (isChoice)
      return { sentUrl: persistentUrl((given as { url: string }).url, 'The url that send gave') };
    return {
      error: { code: 'invalid', message: 'send must give a Response, true or { url }.' },
    };
  } catch (error) {
    return { error: { code: 'invalid', message: (error as Error).message } };
  }
}

async function resultOfResponse(response: Response): Promise<UploadResult> {
  const { ok, status, redirected, type, url } = response;
  const failure = (message: string): UploadResult => ({ error: { code: 'http', message, status } });
  if (redirected || type === 'opaqueredirect') {
    return failure('The upload was redirected, perhaps to a login page.');
  }
  if (type === 'opaque')
    return { error: { code: 'cors', message: 'Without CORS the answer is hidden.' } };
  if (!ok) {
    const { retryAfterMs } = httpError(url, response);
    return { ...failure(`The server answered ${status}.`), retryAfterMs };
  }
  if (await isPage(response)) {
    return failure("The answer was an HTML page, perhaps a login page or a Wi-Fi portal's.");
  }
  return {};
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
