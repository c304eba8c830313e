/** Labels each picture with who has answered for it, which the worker says in `Server-Timing`. */
export function showBadges(images: HTMLImageElement[]): void {
  for (const image of images) {
    const entry = performance.getEntriesByName(image.currentSrc).at(-1) as
      | PerformanceResourceTiming
      | undefined;
    const via = entry?.serverTiming?.find(({ name }) => name === 'image-cache')?.description;
    if (!via || image.naturalWidth === 0) continue;
    const badge = Object.assign(document.createElement('span'), {
      className: 'badge',
      textContent: via,
    });
    badge.dataset.from = via === 'miss' ? 'network' : 'disk';
    image.after(badge);
  }
}
