import { perDocument, windowOf } from './window.js';

const CSS = `
  :host {
    display: inline-block;
    position: relative;
    overflow: hidden;
    object-fit: contain;
    object-position: var(--cached-image-position, center);
  }
  :host([fit=cover]), :host([fit=balance]) {
    object-fit: cover;
  }
  :host([fit=exact]) {
    object-fit: fill;
  }
  :host([hidden]), [hidden] {
    display: none !important;
  }

  div, #original, [name=placeholder] {
    position: absolute;
    inset: 0;
  }
  #frame, img {
    object-fit: inherit;
    object-position: inherit;
  }
  #frame, #original {
    box-sizing: border-box;
    padding: inherit;
  }
  img {
    display: block;
    width: 100%;
    height: 100%;
  }

  @media not print {
    #original {
      opacity: 0;
    }
  }
  @media print {
    #frame:has(#original) > :not(#original), [part=progress] {
      display: none;
    }
    /* With no size known, the original gives the element one. */
    #frame:not(.shaped):has(#original), #frame:not(.shaped) > #original {
      position: static;
      height: 100%;
      padding: 0 !important;
    }
    [name=placeholder]:has(+ * > #original) {
      display: none;
    }
  }

  [name] {
    display: grid;
  }
  [name=error] {
    position: relative;
    height: 100%;
    place-content: center;
  }

  [part=progress] {
    margin: auto;
    width: var(--cached-image-progress-size, 32px);
    height: var(--cached-image-progress-size, 32px);
    border-radius: 50%;
    background: conic-gradient(
      var(--cached-image-progress-color, currentColor) calc(var(--done, 0.25) * 1turn),
      var(--cached-image-progress-track, #8884) 0
    );
    mask: radial-gradient(closest-side, transparent 72%, black 78%);
  }

  @media screen and (prefers-reduced-motion: no-preference) {
    .fade {
      animation: fade var(--cached-image-fade, 0.2s);
    }
    .spin {
      animation: spin 1s linear infinite;
    }
  }
  /* Chromium takes nothing for the Largest Contentful Paint that is first painted at 0. */
  @keyframes fade {
    from { opacity: 0.01; }
  }
  @keyframes spin {
    to { rotate: 1turn; }
  }
`;

/** Around the page's own `<img>`, the element stays the inline box that it was while undefined. */
export const ADOPTING = 'display:inline;position:static;overflow:visible';

/** Constructed, because a strict Content Security Policy forbids `<style>`. */
function sheet(view: typeof globalThis, css: string): CSSStyleSheet {
  const made = new view.CSSStyleSheet();
  made.replaceSync(css);
  return made;
}

/** A constructed sheet works only in the document whose window has made it. */
const sharedSheetOf = perDocument((view) => sheet(view, CSS));

/** `own` holds declarations for the element itself, which any of the page's own rules beat. */
export function sheetsFor(host: Element, own: string): CSSStyleSheet[] {
  if (!host.ownerDocument.defaultView) return [];
  const shared = sharedSheetOf(host);
  return own ? [shared, sheet(windowOf(host), `:host{${own}}`)] : [shared];
}
