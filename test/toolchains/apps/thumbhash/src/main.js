import { createImageClient } from 'offline-image-cache';
import { defineCachedImage } from 'offline-image-cache/element';
import { rgbaToThumbHash } from 'thumbhash';
import { addPlaceholder } from './placeholder';

window.images = createImageClient();
defineCachedImage(window.images);
document.querySelector('#app').innerHTML =
  '<cached-image src="/photos/red.jpg" alt="red" width="150" height="100"></cached-image>';

const blue = Array.from({ length: 64 }, () => [0, 0, 255, 255]).flat();
const hash = btoa(String.fromCharCode(...rgbaToThumbHash(8, 8, blue)));
addPlaceholder(document.querySelector('cached-image'), hash);
