import { images } from 'virtual:offline-image-cache';
import { createApp, h } from 'vue';
import Photo from './Photo.vue';

const photos = ['red', 'blue'].map((alt) => h(Photo, { src: `/photos/${alt}.jpg`, alt }));
createApp(() => photos).mount('#app');
Object.assign(window, { images });
