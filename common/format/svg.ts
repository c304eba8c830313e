// An SVG is XML whose root is `<svg>`. An HTML page that merely contains one is not.
//
// The scanning goes from one delimiter to the next and never back. A pattern for a whole tag or
// prolog would backtrack, or overflow the stack of some engines' regular expressions.
import type { Header } from './header.js';

export const SVG = 'image/svg+xml';

/** How much of each end is read. Licence comments and entity lists can be long. */
const WINDOW_BYTES = 2 ** 18;
const UTF16_BIG_ENDIAN_MARK = 0xfe;
const UTF16_LITTLE_ENDIAN_MARK = 0xff;

/** Comments and processing instructions, which may stand before and after the root. */
const ASIDES = [
  { open: '<!--', close: '-->' },
  { open: '<?', close: '?>' },
];
const NOT_FOUND = -1;

export function sniffSvg(bytes: Uint8Array): Header | undefined {
  const decoder = new TextDecoder(encodingOf(bytes));
  const head = decoder.decode(bytes.subarray(0, WINDOW_BYTES));
  const rootStart = skipProlog(head);
  const name = /^<((?:[^\s<>/:]+:)?svg)[\s/>]/.exec(head.slice(rootStart))?.[1];
  if (!name) return undefined;

  const isEmptyRoot = head.endsWith('/>', Math.max(0, skipTag(head, rootStart)));
  if (isEmptyRoot) return { type: SVG, complete: true };
  // An even offset keeps UTF-16 in step.
  const tailStart = 2 * Math.ceil(Math.max(0, bytes.length - WINDOW_BYTES) / 2);
  const tail = tailStart === 0 ? head : decoder.decode(bytes.subarray(tailStart));
  return { type: SVG, complete: endsWithClosingTag(tail, name) };
}

/** Markup is ASCII, so any encoding but UTF-16 reads well enough as UTF-8. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === UTF16_BIG_ENDIAN_MARK || first === 0) return 'utf-16be';
  if (first === UTF16_LITTLE_ENDIAN_MARK || second === 0) return 'utf-16le';
  return 'utf-8';
}

/** Gives where the first element begins. */
function skipProlog(text: string): number {
  let at = skipAsides(text, 0);
  if (text.startsWith('<!DOCTYPE', at)) {
    at = skipTag(text, at);
    at = at === NOT_FOUND ? text.length : skipAsides(text, at);
  }
  return at;
}

/** Skips space too, and the zeros with which some tools pad a file. */
function skipAsides(text: string, from: number): number {
  const space = /[\s\0]*/y;
  for (let at = from; ; ) {
    space.lastIndex = at;
    space.test(text);
    at = skipAside(text, space.lastIndex);
    if (at === NOT_FOUND) return space.lastIndex;
  }
}

/** Gives the end of the aside that begins at `at`. One that is never closed runs to the end. */
function skipAside(text: string, at: number): number {
  const aside = ASIDES.find(({ open }) => text.startsWith(open, at));
  if (!aside) return NOT_FOUND;
  const close = text.indexOf(aside.close, at + aside.open.length);
  return close === NOT_FOUND ? text.length : close + aside.close.length;
}

/** Gives the end of a tag. A `>` does not end it in quotes, or in a doctype's square brackets. */
function skipTag(text: string, from: number): number {
  let isInBrackets = false;
  for (let at = from + 1; at < text.length; at++) {
    const char = text[at];
    if (char === '>' && !isInBrackets) return at + 1;
    if (char === '[' || char === ']') {
      isInBrackets = char === '[';
    } else if (char === '"' || char === "'") {
      at = text.indexOf(char, at + 1);
      if (at === NOT_FOUND) break;
    } else if (char === '<') {
      at = Math.max(at, skipAside(text, at) - 1);
    }
  }
  return NOT_FOUND;
}

/** Whether the root's closing tag comes, with nothing but asides after it. */
function endsWithClosingTag(text: string, name: string): boolean {
  const closing = `</${name}`;
  for (let at = text.indexOf(closing); at !== NOT_FOUND; at = text.indexOf(closing, at)) {
    const tagEnd = text.indexOf('>', at);
    if (tagEnd === NOT_FOUND) return false;
    at = skipAsides(text, tagEnd + 1);
    if (at === text.length) return true;
  }
  return false;
}
