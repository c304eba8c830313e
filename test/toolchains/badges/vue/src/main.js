import { images } from 'virtual:offline-image-cache';
import { h, render } from 'vue';
import Badge from './Badge.vue';

const show = (url) => render(url && h(Badge, { url }), document.getElementById('app'));
Object.assign(window, { images, show });
