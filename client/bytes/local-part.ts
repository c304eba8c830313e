import { Part } from '../part.js';

export const localPart = new Part(() => import('./local.js'));
