/** A script, a style, a font or WebAssembly, going by its path or URL. */
export function hasFileExtension(url: string): boolean {
  return /^[^?#]*\.([cm]?js|css|wasm|woff2?|[ot]tf)([?#]|$)/i.test(url);
}

/** The URLs of the HTML files that a server may give for a page's URL, whatever its query. */
export function pageFilesAt(url: string): string[] {
  const [path = ''] = url.split(/[?#]/);
  if (path.endsWith('.html')) return [path];
  return path.endsWith('/') ? [`${path}index.html`] : [`${path}.html`, `${path}/index.html`];
}
