import { images } from 'virtual:offline-image-cache';
import { downloadArea, removeArea } from './download';
import { layer, map } from './map';

document.getElementById('app').innerHTML = '<progress></progress>';
Object.assign(window, { downloadArea, removeArea, images, layer, map });
