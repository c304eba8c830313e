const CSS = `
  :host {
    display: inline-block;
    position: relative;
    overflow: hidden;
  }
  :host([hidden]), [hidden] {
    display: none !important;
  }

  div, canvas, img, [name=placeholder] {
    position: absolute;
    inset: 0;
  }
  canvas, img {
    width: 100%;
    height: 100%;
    object-fit: contain;
    object-position: var(--cached-image-position, center);
  }
  :host([fit=cover]) *, :host([fit=balance]) * {
    object-fit: cover;
  }
  :host([fit=exact]) * {
    object-fit: fill;
  }

  slot {
    display: grid;
  }
  [name=error] {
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

  @media (prefers-reduced-motion: no-preference) {
    .fade {
      animation: fade var(--cached-image-fade, 0.2s);
    }
    .spin {
      animation: spin 1s linear infinite;
    }
  }
  @keyframes fade {
    from { opacity: 0; }
  }
  @keyframes spin {
    to { rotate: 1turn; }
  }
`;

let shared: CSSStyleSheet | undefined;

/** Constructed, because a strict Content Security Policy forbids `<style>`. */
function sheet(css: string): CSSStyleSheet {
  const made = new CSSStyleSheet();
  made.replaceSync(css);
  return made;
}

/** `host` holds declarations for the element itself, which any of the page's own rules beat. */
export function sheetsFor(host: string): CSSStyleSheet[] {
  shared ??= sheet(CSS);
  return host ? [shared, sheet(`:host{${host}}`)] : [shared];
}
