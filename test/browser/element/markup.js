export const tag = (attributes, inner = '') =>
  `<cached-image ${attributes}>${inner}</cached-image>`;

export const BOX = 'width="100" height="100"';

/** Mounts markup as `window.element`, and waits for a state. */
export const show = (tab, markup, state = 'loaded') =>
  tab.run(
    (markup, state) => {
      window.element = mount(markup);
      window.fired = [];
      for (const type of ['load', 'error', 'progress'])
        element.addEventListener(type, () => fired.push(type));
      return reaches(element, state);
    },
    markup,
    state,
  );

export const showing = (tab) => tab.run(() => shown(element));

export const set = (tab, properties) =>
  tab.run((properties) => shown(Object.assign(element, properties)), properties);

export const decodedWidth = (tab) => tab.run(() => pixelWidth(element));
