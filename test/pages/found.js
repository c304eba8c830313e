// Scenarios that have shown a difference, on release 0.3 or since.
export const FOUND = {
  "a route in a server's page that opens as a new worker takes over": {
    setUp: 'vite',
    site: { '/news': { says: 'shared' } },
    steps: [
      ['open', '/'],
      ['deploy'],
      ['open', '/news'],
      ['route', '/routed/1'],
      ['network', 'down'],
      ['open', '/routed/1'],
    ],
  },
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
