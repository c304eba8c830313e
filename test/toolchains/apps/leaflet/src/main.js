import { images } from './images';
import { layer, map } from './map';

Object.assign(window, { images, layer, map });
