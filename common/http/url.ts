/** A fragment never reaches the server, so it is no part of an image's name. */
export function withoutFragment(url: string): string {
  const hash = url.indexOf('#');
  return hash < 0 ? url : url.slice(0, hash);
}

export function isHttp(url: string): boolean {
  return /^https?:/.test(url);
}

/** A page that was opened with a password has it in all its URLs, and `Request` refuses those. */
export function withoutCredentials(url: string): string {
  return url.replace(/^(https?:\/\/)[^/?#]*@/, '$1');
}

export function isOwnUrl(url: string): boolean {
  return url.startsWith(`${location.origin}/`);
}
