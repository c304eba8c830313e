const LONG_HIDDEN_MS = 60_000;

/** Calls `trim` when the page will not need its pixels soon, and the browser may need the memory. */
export function trimWhenUnseen(trim: () => void, signal: AbortSignal): void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const onVisibilityChange = (): void => {
    clearTimeout(timer);
    if (document.hidden) timer = setTimeout(trim, LONG_HIDDEN_MS);
  };
  onVisibilityChange();
  document.addEventListener('visibilitychange', onVisibilityChange, { signal });
  document.addEventListener('freeze', trim, { signal });
}
