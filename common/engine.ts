// For the few quirks that no feature test can show. A server has no `navigator`.
const userAgent = globalThis.navigator?.userAgent ?? '';

export function isFirefox(): boolean {
  return userAgent.includes('Firefox/');
}

export function isWebKit(): boolean {
  return userAgent.includes('AppleWebKit/') && !userAgent.includes('Chrome/');
}
