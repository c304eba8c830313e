/** Calls `listener` whenever a router gives the page another URL. */
export function onNewUrl(listener: () => void): void {
  const { navigation } = globalThis as { navigation?: EventTarget };
  if (navigation) {
    navigation.addEventListener('currententrychange', listener);
    return;
  }
  // Without the Navigation API, no event says so.
  for (const method of ['pushState', 'replaceState'] as const) {
    const original = history[method];
    history[method] = function (this: History, ...args) {
      original.apply(this, args);
      listener();
    };
  }
}
