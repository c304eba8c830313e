/** Each page's URL, by the name of its HTML, its stylesheet and its folder of scripts. */
export const PAGES = { gallery: '/', sizes: '/sizes', map: '/map', stored: '/stored' };
