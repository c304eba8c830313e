/** Labels a picture with who has answered for it, which the worker says in `Server-Timing`. */
export function showBadge(image: HTMLImageElement): void {
  image.nextElementSibling?.remove();
  const entry = performance.getEntriesByName(image.currentSrc).at(-1) as
    | PerformanceResourceTiming
    | undefined;
  const via = entry?.serverTiming?.find(({ name }) => name === 'image-cache')?.description;
  if (!via || image.naturalWidth === 0) return;
  const badge = Object.assign(document.createElement('span'), { className: 'badge' });
  badge.textContent = badge.dataset.from = via === 'miss' ? 'network' : 'disk';
  image.after(badge);
}
