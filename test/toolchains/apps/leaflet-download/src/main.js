import { images } from 'virtual:offline-image-cache';
import { areas, downloadArea, showProgress } from './download';
import { layer, map } from './map';

document.getElementById('app').innerHTML = '<progress></progress>';
Object.assign(window, { areas, downloadArea, showProgress, images, layer, map });
