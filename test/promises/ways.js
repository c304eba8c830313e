// The ways in which a page can show a picture.

/** Which URL each way asks for, and whether the browser or the client loads it. */
export const WAYS = {
  img: { plain: true },
  /** An `<img>` in a new document, which has shown nothing and has no client. */
  frame: { plain: true, asksAnew: true },
  srcset: { plain: true },
  /** The browser chooses another candidate, whose server fails. */
  candidate: { plain: true, onlyStandsIn: true },
  css: { plain: true },
  adopted: { plain: true },
  sized: { plain: true, as: 'img', size: 4 },
  'sized frame': { plain: true, asksAnew: true, as: 'frame', size: 4 },
  member: { plain: true, as: 'img', member: 4 },
  'adopted member': { plain: true, as: 'adopted', member: 2 },
  fetch: { plain: true, asksAnew: true, reads: true },
  load: { reads: true },
  'load sized': { reads: true, as: 'load', size: 4 },
  'load member': { reads: true, as: 'load', member: 4 },
  'load small member': { reads: true, as: 'load', member: 2 },
  element: {},
  'element member': { as: 'element', member: 4 },
};

/** Runs in the page. Gives the picture's size, unless it is broken, and when that was settled. */
export async function show(way, url) {
  const sizeOf = (image) => image?.naturalWidth && [image.naturalWidth, image.naturalHeight];
  // Firefox gives an `<img>` what the document has shown before, unless the fragment differs.
  const src = navigator.userAgent.includes('Firefox/') ? client.freshUrl(url) : url;
  const image = (properties, { body } = document) =>
    new Promise((resolve) => {
      const element = body.appendChild(body.ownerDocument.createElement('img'));
      const settle = () => {
        resolve(sizeOf(element));
        element.remove();
      };
      Object.assign(element, { onload: settle, onerror: settle }, properties);
    });
  const inFrame = async (use) => {
    // WebKit's tabs are frames, so there a frame with a URL would be a page that has named no user.
    const source = window === top ? { src: '/empty' } : { srcdoc: '' };
    const frame = Object.assign(document.createElement('iframe'), source);
    await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
    return use(frame.contentDocument).finally(() => frame.remove());
  };
  const element = async (markup) => {
    const made = mount(markup);
    await until(() => ['loaded', 'error'].includes(made.state));
    const size = made.state === 'loaded' && sizeOf(made);
    made.parentElement.remove();
    return size;
  };
  const ways = {
    img: () => image({ src }),
    srcset: () => image({ srcset: `${src} 1x` }),
    async candidate() {
      const element = document.body.appendChild(new Image());
      element.srcset = `/down/${crypto.randomUUID()}.png 1x, ${url} 2x`;
      // Nothing tells that no copy will stand in.
      await new Promise((settle) => {
        element.onload = settle;
        setTimeout(settle, 300);
      });
      const size = sizeOf(element);
      element.remove();
      return size;
    },
    frame: () => inFrame((inner) => image({ src: url }, inner)),
    // In a new document, since one keeps the picture of each URL that its styles have named.
    css: () =>
      inFrame(async (inner) => {
        const box = inner.body.appendChild(inner.createElement('div'));
        Object.assign(box.style, { position: 'absolute', content: `url("${url}")` });
        const measure = () => box.offsetWidth && [box.offsetWidth, box.offsetHeight];
        measure();
        // A style has no events, so an `<img>` tells when to look.
        return (await image({ src: url }, inner)) && measure();
      }),
    async fetch() {
      const bitmap = await createImageBitmap(await (await fetch(url)).blob());
      return [bitmap.width, bitmap.height];
    },
    async load() {
      const handle = await client.load(url);
      handle.release();
      return sizeOf(handle);
    },
    element: () => element(`<cached-image loading="eager" src="${url}"></cached-image>`),
    adopted: () => element(`<cached-image><img src="${src}"></cached-image>`),
  };
  const size = await ways[way]().catch(() => {});
  return { size: size || undefined, settledAt: Date.now() };
}
