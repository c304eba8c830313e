import type { Fit } from '../../common/image/fit.js';
import type { Priority } from '../../common/messages/protocol.js';

/** The properties that reflect attributes. */
export interface Attributes {
  src: string;
  srcset: string;
  /** Left out, the element's own width is used. */
  sizes: string;
  alt: string;
  /** Default `'contain'`. */
  fit: Fit;
  /** In CSS pixels; 0 if not set. Both together reserve the room before the image arrives. */
  width: number;
  height: number;
  /** Default `'lazy'`. `'eager'` loads at once, and keeps its pixels while out of sight. */
  loading: 'lazy' | 'eager';
  fetchPriority: Priority;
  /** Keeps the old picture until a new `src` is ready. */
  gapless: boolean;
  /** Marks and logs this image if it is decoded far larger than it is shown. */
  debug: boolean;
}

type Parse<T> = (text: string | null) => T;

const text: Parse<string> = (value) => value ?? '';
const flag: Parse<boolean> = (value) => value !== null;
const pixels: Parse<number> = (value) => {
  const isLength = value !== null && /^\s*\d+(\.\d+)?(px)?\s*$/.test(value);
  return isLength ? Number.parseFloat(value) : 0;
};
/** As in HTML, an unknown keyword means the default, which comes first. */
const keyword =
  <T extends string>(...words: [T, ...T[]]): Parse<T> =>
  (value) =>
    words.find((word) => word === value) ?? words[0];

const PARSERS: { [Name in keyof Attributes]: Parse<Attributes[Name]> } = {
  src: text,
  srcset: text,
  sizes: text,
  alt: text,
  fit: keyword('contain', 'cover', 'balance', 'exact'),
  width: pixels,
  height: pixels,
  loading: keyword('lazy', 'eager'),
  fetchPriority: keyword('auto', 'high', 'low'),
  gapless: flag,
  debug: flag,
};

// A server has no `HTMLElement`, and importing this there must not throw.
class Reflecting extends (globalThis.HTMLElement ?? Object) {
  static readonly observedAttributes = Object.keys(PARSERS).map((name) => name.toLowerCase());

  /** A property that was set before the element was defined hides the class's own. */
  protected adoptProperties(...more: string[]): void {
    for (const name of [...Object.keys(PARSERS), ...more]) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && Reflect.deleteProperty(this, name)) Reflect.set(this, name, early.value);
    }
  }
}

for (const [name, parse] of Object.entries(PARSERS)) {
  Object.defineProperty(Reflecting.prototype, name, {
    get(this: HTMLElement) {
      return parse(this.getAttribute(name));
    },
    set(this: HTMLElement, value: unknown) {
      // React sets a boolean attribute that is written as `gapless=""` to the empty string.
      if (parse === flag) this.toggleAttribute(name, Boolean(value) || value === '');
      else if (value === null || value === undefined) this.removeAttribute(name);
      else this.setAttribute(name, String(value));
    },
  });
}

export const ReflectingElement = Reflecting as unknown as new () => Reflecting & Attributes;
