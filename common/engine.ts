// For the few quirks that no feature test can show.

export function isFirefox(): boolean {
  return navigator.userAgent.includes('Firefox/');
}

export function isWebKit(): boolean {
  const { userAgent } = navigator;
  return userAgent.includes('AppleWebKit/') && !userAgent.includes('Chrome/');
}
