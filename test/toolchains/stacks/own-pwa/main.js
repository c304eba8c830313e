import { images } from 'virtual:offline-image-cache';

Object.assign(window, { images });
