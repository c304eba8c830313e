const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

const MONTH = '(?<month>[a-z]{3})';
const TIME = '(?<hour>\\d\\d):(?<minute>\\d\\d):(?<second>\\d\\d)';

/** The three forms of RFC 9110 §5.6.7: today's, that of RFC 850, and that of C's `asctime`. */
const FORMS = [
  `[a-z]{3}, (?<day>\\d\\d) ${MONTH} (?<year>\\d{4}) ${TIME} GMT`,
  `[a-z]{6,9}, (?<day>\\d\\d)-${MONTH}-(?<year>\\d\\d) ${TIME} GMT`,
  `[a-z]{3} ${MONTH} (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/**
 * The moment that an HTTP date names, or `undefined` if the text is none. `Date.parse` will not
 * do: it reads `asctime` dates as local time, and the common `Expires: 0` as the year 2000.
 */
export function parseHttpDate(text: string | null, now = Date.now()): number | undefined {
  const parts = FORMS.map((form) => form.exec(text ?? '')?.groups).find(Boolean);
  if (!parts) return undefined;
  const month = MONTHS.indexOf(`${parts.month}`.toLowerCase());
  if (month < 0) return undefined;

  const { day, hour, minute, second } = parts;
  const year = parts.year?.length === 2 ? fullYear(Number(parts.year), now) : Number(parts.year);
  return Date.UTC(year, month, Number(day), Number(hour), Number(minute), Number(second));
}

/** The latest year with these last two digits that is at most 50 years ahead. */
function fullYear(lastDigits: number, now: number): number {
  const latest = new Date(now).getUTCFullYear() + 50;
  return latest - ((latest - lastDigits) % 100);
}
