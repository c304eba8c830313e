/** The moment that an HTTP date names (RFC 9110 §5.6.7), or `undefined` if the text is none. */
export function parseHttpDate(text: string | null): number | undefined {
  // `Date.parse` would take `Expires: 3600` for a year, and a date with no zone for local time.
  if (!text?.includes(':')) return undefined;
  return Date.parse(text.replace(/( GMT)?$/i, ' GMT')) || undefined;
}
