import './turbo.js';
import { images } from './offline-image-cache/page.js';

Object.assign(window, { images });
