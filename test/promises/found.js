// Scenarios that have broken a promise. They are played before any random one.
export const FOUND = {
  "a visitor's picture in the HTML of the page that signs its user out": {
    images: [{ host: 'own', policy: 'private, max-age=0', personal: true }],
    steps: [
      { do: 'arrive', user: 'ann' },
      { do: 'arrive', user: null },
    ],
  },
  "a visitor's picture in a new page's HTML, while another tab has named the last user": {
    images: [{ host: 'own', policy: 'private', personal: true }],
    steps: [
      { do: 'sign in', user: 'ann', tab: 1 },
      { do: 'arrive', user: null, tab: 0 },
    ],
  },
  'a server-rendered picture after its user has left': {
    images: [{ host: 'own', policy: 'private, max-age=0', personal: true, errorsHaveCors: true }],
    late: false,
    steps: [{ do: 'arrive', user: 'ann', tab: 1 }],
  },
  'the same across a stopped worker': {
    images: [{ host: 'own', policy: 'private', personal: true, errorsHaveCors: false }],
    late: false,
    steps: [
      { do: 'arrive', user: 'bob', tab: 0 },
      { do: 'stop worker' },
      { do: 'arrive', user: null, tab: 0 },
    ],
  },
  'a 304 after a hard reload': {
    images: [{ host: 'own', policy: 'last-modified', personal: true, errorsHaveCors: false }],
    late: false,
    steps: [
      { do: 'show', way: 'img', image: 0, tab: 1 },
      { do: 'arrive', user: 'ann', tab: 0 },
      { do: 'hard reload', tab: 0 },
      { do: 'arrive', user: null, tab: 0 },
      { do: 'show', way: 'img', image: 0, tab: 1 },
    ],
  },
  'a sign-in while a picture is loading': {
    images: [{ host: 'own', policy: 'max-age=0', personal: true, errorsHaveCors: true }],
    late: false,
    steps: [
      { do: 'hold', midBody: false, way: 'frame', image: 0, tab: 0 },
      { do: 'sign in', user: 'ann', tab: 0 },
    ],
  },
  'an evicted family member on a full disk': {
    images: [
      { host: 'closed', policy: 'max-age=0', personal: true, errorsHaveCors: true },
      { host: 'own', policy: 'vary', personal: true, errorsHaveCors: true },
      { host: 'closed', policy: 'last-modified', personal: true, errorsHaveCors: false },
    ],
    late: false,
    steps: [
      { do: 'show', way: 'member', image: 1, tab: 0 },
      { do: 'fill disk' },
      { do: 'evict', form: 'sized', image: 1, tab: 0 },
      { do: 'show', way: 'member', image: 1, tab: 0 },
    ],
  },
  'an eviction before there is a worker': {
    images: [
      { host: 'own', policy: 'vary', personal: false, errorsHaveCors: false },
      { host: 'closed', policy: 'last-modified', personal: false, errorsHaveCors: false },
      { host: 'own', policy: 'no-store', personal: false, errorsHaveCors: false },
    ],
    late: true,
    steps: [
      { do: 'show', way: 'member', image: 1, tab: 1 },
      { do: 'evict', form: 'prefix', image: 1, tab: 0 },
    ],
  },
  'a view of a pinned thumbnail': {
    images: [{ host: 'own', policy: 'vary', personal: false, errorsHaveCors: false }],
    late: false,
    steps: [
      { do: 'pin', name: 'a', original: false, image: 0 },
      { do: 'show', way: 'member', image: 0, tab: 0 },
      { do: 'show', way: 'sized', image: 0, tab: 1 },
    ],
  },
  "the element's view of a pinned thumbnail": {
    images: [{ host: 'cors', policy: 'private', personal: false, errorsHaveCors: true }],
    late: false,
    steps: [
      { do: 'pin', name: 'a', original: false, image: 0 },
      { do: 'show', way: 'load member', image: 0, tab: 0 },
      { do: 'show', way: 'element', image: 0, tab: 0 },
    ],
  },
  'opaque copies that the app has deleted': {
    images: [
      { host: 'closed', policy: 'no-store', personal: true, errorsHaveCors: true },
      { host: 'closed', policy: 'private', personal: true, errorsHaveCors: true },
    ],
    late: false,
    steps: [{ do: 'show', way: 'img', image: 1, tab: 0 }, { do: 'delete caches' }],
  },
  'an opaque error page': {
    images: [{ host: 'closed', policy: 'private', personal: true, errorsHaveCors: true }],
    late: false,
    steps: [
      { do: 'fail', status: 503, image: 0 },
      { do: 'show', way: 'frame', image: 0, tab: 1 },
    ],
  },
  'an error page of a host with CORS': {
    images: [{ host: 'cors', policy: 'max-age=0', personal: false, errorsHaveCors: false }],
    late: false,
    steps: [
      { do: 'fail', status: 503, image: 0 },
      { do: 'show', way: 'css', image: 0, tab: 1 },
    ],
  },
  'a substitute when the network is back': {
    images: [
      { host: 'own', policy: 'private', personal: false, errorsHaveCors: false },
      { host: 'cors', policy: 'private', personal: true, errorsHaveCors: false },
    ],
    late: false,
    steps: [
      { do: 'show', way: 'srcset', image: 0, tab: 0 },
      { do: 'offline' },
      { do: 'show', way: 'load member', image: 0, tab: 0 },
      { do: 'online' },
      { do: 'show', way: 'load member', image: 0, tab: 0 },
    ],
  },
  'another size from a host without CORS': {
    images: [
      { host: 'closed', policy: 'private, max-age=0', personal: true, errorsHaveCors: true },
    ],
    late: true,
    steps: [
      { do: 'show', way: 'adopted member', image: 0, tab: 1 },
      { do: 'register' },
      { do: 'show', way: 'load', image: 0, tab: 0 },
    ],
  },
  'an invalidated upload on a host without CORS': {
    images: [{ host: 'closed', policy: 'none', personal: true, errorsHaveCors: true }],
    late: false,
    steps: [
      { do: 'put', pin: 'a', image: 0, tab: 0 },
      { do: 'invalidate', form: 'prefix', image: 0, tab: 0 },
      { do: 'show', way: 'element', image: 0, tab: 0 },
    ],
  },
  "a stranger's opaque picture in the HTTP cache at a hard reload": {
    images: [
      { host: 'closed', policy: 'private, max-age=0', personal: true, errorsHaveCors: false },
    ],
    late: true,
    options: [],
    steps: [
      { do: 'register' },
      { do: 'pin', name: 'b', original: false, image: 0 },
      { do: 'arrive', user: 'bob', tab: 0 },
      { do: 'stop worker' },
      { do: 'hard reload', tab: 0 },
    ],
  },
  'an opaque error page beside a readable size of its image': {
    images: [
      { host: 'cors', policy: 'none', personal: false, errorsHaveCors: false },
      { host: 'closed', policy: 'max-age=0', personal: true, errorsHaveCors: true },
    ],
    late: false,
    options: ['maxAgeSeconds'],
    steps: [
      { do: 'show', way: 'adopted member', image: 1, tab: 1 },
      { do: 'hard reload', tab: 0 },
      { do: 'fail', status: 404, image: 1 },
      { do: 'hard reload', tab: 1 },
    ],
  },
};
