// Scenarios that have shown a difference, on release 0.3 or since.
export const FOUND = {
  'a page after two that met silence': {
    setUp: 'vite',
    site: {},
    steps: [
      ['open', '/'],
      ['network', 'silent'],
      ['open', '/'],
      ['open', '/'],
      ['network', 'up'],
      ['open', '/about'],
    ],
  },
};
