import { images } from 'virtual:offline-image-cache';

const URLS = {
  red: '/cdn-cgi/image/width=WIDTH/photos/red.jpg',
  blue: '/cdn-cgi/image/width=WIDTH/photos/blue.jpg',
};
for (const [alt, url] of Object.entries(URLS)) {
  const src = url.replace('WIDTH', 300 * devicePixelRatio);
  document.getElementById('app').append(Object.assign(new Image(), { alt, src }));
}
Object.assign(window, { images });
