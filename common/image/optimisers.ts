// The URLs with which well-known servers make one size of an image. It never guesses from a bare
// `w`, which may mean anything.

export interface Member {
  /** The image that it is made from. It may be relative to the URL. */
  source: string | URL;
  width?: number | undefined;
  /** Its width over its height, if it is cropped or stretched to a shape of its own. */
  ratio?: number | undefined;
}

export interface KnownMember extends Member {
  /** What else is done to the picture, such as a turn or a blur. */
  effects?: string | undefined;
}

/** Those that take a query: how the path ends, and the parameter that names the source. */
const ENDPOINTS: [path: string, parameter: string][] = [
  ['/_next/image', 'url'],
  ['/_vercel/image', 'url'],
  ['/.netlify/images', 'url'],
  ['/_image', 'href'], // Astro
];

/** Nuxt's, as in `/_ipx/w_600&f_webp/photos/1.jpg`. The source is below the same base path. */
const IPX = /^(.*?)\/_ipx\/([^/]+)\/(.+)$/;
const IPX_SIZE_OR_FORMAT = /^(_?|w|width|h|height|s|resize|fit|f|format|q|quality|enlarge)$/;

export function knownMember(url: URL): KnownMember | undefined {
  const path = url.pathname.replace(/\/$/, '');
  const parameter = ENDPOINTS.find(([end]) => path.endsWith(end))?.[1];
  const source = parameter && url.searchParams.get(parameter);
  if (!source) return ipxMember(path);

  const get = (name: string): string | undefined => url.searchParams.get(name) ?? undefined;
  // Netlify fits the picture into the box unless it is told otherwise.
  const fit = get('fit') ?? (path.endsWith('/.netlify/images') ? 'contain' : 'cover');
  const keepsShape = /^(contain|inside|outside|scale-down)$/.test(fit);
  const shape = shapeOf(get('w'), keepsShape ? undefined : get('h'));
  // Astro writes it with no slash in front, and means the site's root all the same.
  return {
    source: rooted('', source),
    ...shape,
    effects: shape.ratio ? get('position') : undefined,
  };
}

function ipxMember(path: string): KnownMember | undefined {
  const [, base = '', list, source] = IPX.exec(path) ?? [];
  if (!list || !source) return undefined;
  const modifiers = new Map(list.split(/[&,]/).map((each) => [each.split(/[:=_]/)[0] ?? '', each]));
  const get = (...names: string[]): string | undefined =>
    names.map((name) => modifiers.get(name)?.slice(name.length + 1)).find(Boolean);

  // A size with one number is a square.
  const [width = get('w', 'width'), height = get('s', 'resize') ? width : get('h', 'height')] =
    get('s', 'resize')?.split('x') ?? [];
  const keepsShape = /^(inside|outside)$/.test(get('fit') ?? '');
  const others = [...modifiers].filter(([name]) => !IPX_SIZE_OR_FORMAT.test(name));
  return {
    // A static build leaves a remote source with one slash after its scheme.
    source: rooted(base, unescaped(source).replace(/^(https?):\/+/, '$1://')),
    ...shapeOf(width, keepsShape ? undefined : height),
    effects: others.map(([, each]) => each).join('&') || undefined,
  };
}

/** Nuxt percent-encodes a source, but leaves its `%2F` alone. Beyond ASCII, a URL is encoded anyway. */
function unescaped(source: string): string {
  return source.replace(/%(?!2f)[2-7][\da-f]/gi, decodeURIComponent);
}

function shapeOf(width?: string, height?: string): Pick<Member, 'width' | 'ratio'> {
  const ratio = Number(width) / Number(height);
  return { width: Number(width) || undefined, ratio: Number.isFinite(ratio) ? ratio : undefined };
}

function rooted(base: string, source: string): string {
  return /^(\/|https?:)/.test(source) ? source : `${base}/${source}`;
}
