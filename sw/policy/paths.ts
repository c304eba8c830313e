// What the look of a URL suggests, where its response cannot be read.

const IMAGE_EXTENSION = /\.(a?png|avifs?|bmp|cur|gif|hei[cf]|ico|jfif|jpe?g|jxl|svg|tiff?|webp)$/i;

export function hasImageExtension({ pathname }: URL): boolean {
  return IMAGE_EXTENSION.test(pathname);
}

/** Replaces each word that has a digit in it, since those tend to be ids or coordinates. */
export function withoutIds(text: string): string {
  return text.replace(/[\w%-]+/g, (word) => (/\d/.test(word) ? '*' : word));
}

/** Names the URLs that one handler most likely serves: those of one type in like folders. */
export function scopeOf({ origin, pathname }: URL): string {
  const nameAt = pathname.lastIndexOf('/');
  const extensionAt = pathname.lastIndexOf('.');
  const extension = extensionAt > nameAt ? pathname.slice(extensionAt) : '';
  return `${origin}${withoutIds(`${pathname.slice(0, nameAt)}/*${extension}`)}`;
}
