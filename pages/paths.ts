/** A script, a style, a font or WebAssembly, going by its path or URL. */
export function hasFileExtension(url: string): boolean {
  return /^[^?#]*\.([cm]?js|css|wasm|woff2?|[ot]tf)([?#]|$)/i.test(url);
}
