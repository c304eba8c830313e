import { images } from 'virtual:offline-image-cache';
import { layer, map } from './map';

Object.assign(window, { images, layer, map });
