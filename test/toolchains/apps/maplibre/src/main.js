import { images } from './images';
import { map } from './map';

Object.assign(window, { images, map });
