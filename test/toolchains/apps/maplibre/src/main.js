import { images } from 'virtual:offline-image-cache';
import { map } from './map';

Object.assign(window, { images, map });
