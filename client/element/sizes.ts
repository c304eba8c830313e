// The `sizes` attribute, by the rules of HTML.

/** What only a browser can tell. */
export interface SizesContext {
  matches(condition: string): boolean;
  /** Whether it is one CSS length that is not negative. */
  isLength(text: string): boolean;
}

const COMMENT = /\/\*.*?(\*\/|$)/gs;
/** What CSS takes for a length, and `sizes` does not. */
const NOT_A_SIZE = /^[a-z-]+$|%|\b(var|env|attr)\(/i;

/** The CSS length that a `sizes` attribute picks. `undefined` leaves it to the element's width. */
export function pickSize(sizes: string, context: SizesContext): string | undefined {
  if (sizes.trim() === '') return undefined;
  for (const words of entriesOf(sizes.replace(COMMENT, ' '))) {
    const length = words.pop() ?? '';
    const condition = words.join(' ');
    if (!condition && length.toLowerCase() === 'auto') return undefined;
    if (NOT_A_SIZE.test(length) || !context.isLength(length)) continue;
    if (!condition || context.matches(condition)) return length;
  }
  return '100vw';
}

/** The entries between commas, each as its words. Brackets keep their contents in one word. */
function* entriesOf(text: string): Generator<string[], void> {
  let words: string[] = [];
  let word = '';
  let depth = 0;
  const endWord = (): void => {
    if (word) words.push(word);
    word = '';
  };
  for (const char of text) {
    if (depth === 0 && /[\s,]/.test(char)) {
      endWord();
      if (char !== ',') continue;
      yield words;
      words = [];
      continue;
    }
    word += char;
    if ('([{'.includes(char)) depth++;
    if (depth > 0 && ')]}'.includes(char) && --depth === 0) endWord();
  }
  endWord();
  yield words;
}
