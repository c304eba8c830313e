// What the look of a URL suggests, where its response cannot be read.

const IMAGE_EXTENSION = /\.(a?png|avifs?|bmp|cur|gif|hei[cf]|ico|jfif|jpe?g|jxl|svg|tiff?|webp)$/i;

export function hasImageExtension({ pathname }: URL): boolean {
  return IMAGE_EXTENSION.test(pathname);
}

/** Replaces each word that has a digit in it, since those tend to be ids or coordinates. */
export function withoutIds(text: string): string {
  return text.replace(/[\w%-]+/g, (word) => (/\d/.test(word) ? '*' : word));
}
