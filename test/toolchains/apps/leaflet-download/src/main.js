import { downloadArea, removeArea } from './download';
import { images } from './images';
import { layer, map } from './map';

document.getElementById('app').innerHTML = '<progress></progress>';
Object.assign(window, { downloadArea, removeArea, images, layer, map });
