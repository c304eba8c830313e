import { isTrusted } from '../link/registration.js';
import { forbidThreads, shrinkOnThread } from '../threads/threads.js';
import type { Parts } from './control.js';
import type { ControlConfig } from './options.js';
import { Services } from './services.js';

/** The parts of a control that has all its code from the start. */
export function bundledParts({ serviceWorker }: ControlConfig): Parts {
  if (isTrusted(serviceWorker)) forbidThreads();
  return { Services, importServices: async () => Services, shrink: shrinkOnThread };
}
