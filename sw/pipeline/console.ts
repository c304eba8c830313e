const given = new Set<string>();

/** Logs advice on a topic, once in a worker's life. */
export function hint(topic: string, message: string): void {
  if (given.has(topic)) return;
  given.add(topic);
  // A percent sign in a URL must not be taken for a format specifier.
  console.warn('%s', `offline-image-cache: ${message}`);
}

/** An option that fails must not break an image, so its error is only logged. */
export function complain(option: string, url: string, error: unknown): void {
  console.error(`offline-image-cache: options.${option} failed.`, error, url);
}
