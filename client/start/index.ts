// The control that the Vite plugin and `init` start on every page. Until the page has loaded, it only
// listens and notes what is shown, and makes the calls that must not wait, such as a sign-out.
import { within } from '../../common/async/time.js';
import { Control } from '../control/control.js';
import { CONTROL_DEFAULTS, type ControlConfig } from '../control/options.js';
import type { ImageControl } from '../control/types.js';
import { retriable } from './import.js';

/** An image that never ends must not keep the worker from being registered. */
const LOAD_MS = 5000;
const IDLE_MS = 500;
/** After this, the worker resizes the image by itself. */
const THREADS_MS = 1000;

const importServices = retriable(() => import('../control/services.js'), 'Services');
const importShrink = retriable(() => import('../threads/threads.js'), 'shrinkOnThread');

export function startControl(options: Partial<ControlConfig>): ImageControl {
  const loaded = globalThis.document && afterLoad();
  const control = new Control(
    { ...CONTROL_DEFAULTS, ...options, registerAfter: loaded },
    {
      importServices,
      shrink: async (task) => (await within(THREADS_MS, importShrink()))?.(task),
    },
  );
  const loadRest = (): void => void control.loadServices().catch(() => {});
  void loaded?.then(() => {
    // Safari has no idle callbacks.
    if ('requestIdleCallback' in globalThis) requestIdleCallback(loadRest, { timeout: IDLE_MS });
    else loadRest();
    addEventListener('online', loadRest, { signal: control.closed });
  });
  return control;
}

function afterLoad(): Promise<unknown> {
  const loading = new Promise((resolve) => addEventListener('load', resolve));
  return document.readyState === 'complete' ? Promise.resolve() : within(LOAD_MS, loading);
}
