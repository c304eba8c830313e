import { images } from 'virtual:offline-image-cache';
import { downloadView, layer, map } from './wms';

Object.assign(window, { downloadView, images, layer, map });
