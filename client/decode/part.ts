import { Part } from '../part.js';

export const decodePart = new Part(() => import('./index.js'));
