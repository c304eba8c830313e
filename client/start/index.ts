// The control that the Vite plugin and `init` start on every page. Until the page has loaded, it only
// listens and notes what is shown, and makes the calls that must not wait, such as a sign-out.
import { within } from '../../common/async/time.js';
import { ImageCacheError } from '../../common/errors.js';
import { Control } from '../control/control.js';
import { CONTROL_DEFAULTS, type ControlConfig } from '../control/options.js';
import type { ImageControl } from '../control/types.js';

/** An image that never ends must not keep the worker from being registered. */
const LOAD_MS = 5000;
/** After this, the worker resizes the image by itself. */
const THREADS_MS = 1000;

const importServices = () =>
  import('../control/services.js').then((module) => module.Services, fail);
const importShrink = () => import('../threads/threads.js').then((module) => module.shrinkOnThread);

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
    loadRest();
    addEventListener('online', loadRest, { signal: control.closed });
  });
  return control;
}

function fail(cause: unknown): never {
  const message =
    "The rest of the library's script did not load. Check the network, and try again.";
  throw new ImageCacheError('network', message, { cause });
}

function afterLoad(): Promise<unknown> {
  const loading = new Promise((resolve) => addEventListener('load', resolve));
  return document.readyState === 'complete' ? Promise.resolve() : within(LOAD_MS, loading);
}
