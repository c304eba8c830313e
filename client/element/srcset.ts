// Which candidate of a `srcset` to take. The browser decides, by an `<img>` whose candidates are all
// one small file. So `sizes` works as it does on any `<img>`, and the choice can be sent with headers.
import { setBounded } from '../../common/bounded.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { imageAt } from '../page/hidden-images.js';
import { perDocument, windowOf } from './window.js';

export interface Sources {
  src: string;
  srcset: string;
  sizes: string;
}

export interface Candidate {
  url: string;
  /** Image pixels per CSS pixel. */
  density: number;
  /** It is `src` beside a `srcset`, so its density is a guess. */
  isLastResort?: boolean;
  /** Set if the picture's own `<img>` has to choose among these. */
  sources?: Sources;
}

/** The browser's choice, and then the others, sharpest first. */
export type ParsedSrcset = [best: Candidate, ...others: Candidate[]];

/** `index` counts `src` last, and is -1 if none is valid. `undefined` where an `<img>` may show no `blob:` URL. */
type Choice = { index: number; density: number } | undefined;

/** What an `<img>` makes of this width tells the density. */
const WIDTH = 0x1c20;
/** A GIF of that width, and one pixel high. */
const FILE = 'GIF89a\x20\x1c\x01\0\0\0\0,\0\0\0\0\x01\0\x01\0\x80\0\0\0\0\0\0\x02\x02D\x01\0;';
const MAX_CHOICES = 200;

const choicesIn = perDocument(() => new Map<string, { choice: Choice } | Promise<void>>());

/** A Content Security Policy may say no, and reports each try. */
export const mayShowBlobs = perDocument(() => {
  const url = fileUrl();
  return imageAt(url)
    .then(Boolean, () => false)
    .finally(() => URL.revokeObjectURL(url));
});

/** A promise settles when it is worth asking again. `undefined` if there is nothing to show. */
export function candidatesOf(
  element: Element,
  sources: Sources,
): ParsedSrcset | Promise<void> | undefined {
  const { src, srcset, sizes } = sources;
  const entries = parseSrcset(srcset);
  if (entries.length === 0) return src ? [{ url: src, density: 1 }] : undefined;

  const { devicePixelRatio, innerWidth, innerHeight } = windowOf(element);
  const descriptors = entries.map((entry) => entry.descriptors.join(' '));
  const key = JSON.stringify([
    descriptors,
    !!src,
    sizes,
    devicePixelRatio,
    innerWidth,
    innerHeight,
  ]);
  const choices = choicesIn(element);
  const known =
    choices.get(key) ??
    choose(element, descriptors, sources).then((choice) => void choices.set(key, { choice }));
  setBounded(choices, key, known, MAX_CHOICES);
  if (known instanceof Promise) return known;

  const urls = [...entries.map(({ url }) => url), ...(src ? [src] : [])];
  const { index, density } = known.choice ?? { index: 0, density: 1 };
  const amountOf = (at: number): number => Number.parseFloat(descriptors[at] ?? '') || 1;
  const all = urls.map((url, at) =>
    at === entries.length && at !== index
      ? { url, density: 1, isLastResort: true }
      : { url, density: (density * amountOf(at)) / amountOf(index) },
  );
  const [best] = index < 0 ? [] : all.splice(index, 1);
  const others = all.sort((a, b) => +!!a.isLastResort - +!!b.isLastResort || b.density - a.density);
  return best && (known.choice ? [best, ...others] : [{ ...best, sources }, best, ...others]);
}

async function choose(
  element: Element,
  descriptors: string[],
  { src, sizes }: Sources,
): Promise<Choice> {
  if (!(await mayShowBlobs(element))) return undefined;
  // Each is new, since a browser may prefer a candidate that it has already.
  const urls = [...descriptors, 'src'].map(fileUrl);
  const srcset = descriptors.map((each, at) => `${urls[at]} ${each}`).join(', ');
  const image = element.ownerDocument.createElement('img');
  await new Promise((settle) => {
    Object.assign(
      image,
      { onload: settle, onerror: settle, sizes, srcset },
      src && { src: urls.at(-1) },
    );
  });
  for (const url of urls) URL.revokeObjectURL(url);
  return { index: urls.indexOf(image.currentSrc), density: WIDTH / (image.naturalWidth || WIDTH) };
}

function fileUrl(): string {
  const bytes = Uint8Array.from(FILE, (character) => character.charCodeAt(0));
  return URL.createObjectURL(new Blob([bytes], { type: 'image/gif' }));
}
