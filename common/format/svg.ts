import type { Format } from './sniff.js';

export const SVG = 'image/svg+xml';

/** How much of each end is read. Licence comments and entity lists can be long. */
const WINDOW = 2 ** 16;

/** An SVG is XML whose root is `<svg>`. An HTML page that merely contains one is not. */
export function sniffSvg(bytes: Uint8Array): Format | undefined {
  const utf16 =
    bytes[0] === 0xfe || bytes[0] === 0 ? 'be' : bytes[0] === 0xff || bytes[1] === 0 ? 'le' : '';
  const decoder = new TextDecoder(utf16 ? `utf-16${utf16}` : 'utf-8');
  const head = decoder.decode(bytes.subarray(0, WINDOW));

  // One token at a time, since a single pattern for the whole prolog could backtrack for ever.
  const prolog = /\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>[]*(\[.*?]\s*)?>/sy;
  let at = 0;
  while (prolog.test(head)) at = prolog.lastIndex;
  const root = /^<((?:[\w.-]+:)?svg)(?=[\s/>])(?:[^>"']|"[^"]*"|'[^']*')*>?/.exec(head.slice(at));
  if (!root) return undefined;

  const tail = decoder.decode(bytes.subarray(Math.max(0, bytes.length - WINDOW) & ~1));
  const closing = tail.lastIndexOf(`</${root[1]}`);
  const after = tail.slice(closing).replace(/<!--.*?(-->|$)|<\?.*?(\?>|$)/gs, '');
  return { type: SVG, complete: root[0].endsWith('/>') || /^<\/[^<>]+>[\s\0]*$/.test(after) };
}
