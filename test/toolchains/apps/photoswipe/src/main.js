import { images } from 'virtual:offline-image-cache';
import './element';
import { lightbox } from './lightbox';

document.querySelector('#app').innerHTML = `
  <a href="/photos/red.jpg" data-pswp-width="2400" data-pswp-height="1600">
    <cached-image src="/photos/red.jpg" alt="red" width="150" height="100" style="margin: 40px"></cached-image>
  </a>`;
Object.assign(window, { images, lightbox });
