/** Each page's URL, by the name of its HTML, its stylesheet and its folder of scripts. */
export const PAGES = { gallery: '/', sizes: '/sizes', map: '/map', stored: '/stored' };

/** The app's own files, which its worker keeps apart from the image cache. */
export const SHELL = [
  ...Object.entries(PAGES).flatMap(([name, url]) => [url, `/${name}.css`, `/${name}.js`]),
  '/style.css',
  '/leaflet.css',
  '/manifest.json',
  '/icon-192.png',
  '/albums.json',
  '/largest.json',
  '/tile-origin.json',
];
