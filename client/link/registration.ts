import { within } from '../../common/async/time.js';

/** Which service worker a page wants to use. */
export interface WorkerChoice {
  serviceWorker?: string | URL | ServiceWorkerRegistration | Promise<ServiceWorkerRegistration>;
  serviceWorkerOptions?: RegistrationOptions;
}

/** Apps often register their worker a moment after they create the client. */
const LATE_REGISTRATION_MS = 2000;

export function workerContainer(): ServiceWorkerContainer | undefined {
  try {
    return globalThis.navigator?.serviceWorker;
  } catch {
    // A sandboxed frame may not even look.
    return undefined;
  }
}

/**
 * Gives the registration once it has an active worker, or throws the reason that it will not.
 * `onAbsent` is called if the page has no worker yet and may never get one.
 */
export async function activeRegistration(
  container: ServiceWorkerContainer,
  choice: WorkerChoice,
  onAbsent: () => void,
): Promise<ServiceWorkerRegistration> {
  const registration = await findRegistration(container, choice, onAbsent);
  if (!registration) throw new Error('None is registered. Pass the serviceWorker option.');

  while (!registration.active) {
    const worker = registration.installing ?? registration.waiting;
    if (!worker || worker.state === 'redundant') throw new Error('It failed to install.');
    await new Promise((resolve) => worker.addEventListener('statechange', resolve, { once: true }));
  }
  return registration;
}

async function findRegistration(
  container: ServiceWorkerContainer,
  { serviceWorker, serviceWorkerOptions = {} }: WorkerChoice,
  onAbsent: () => void,
): Promise<ServiceWorkerRegistration | undefined> {
  if (typeof serviceWorker === 'string' || serviceWorker instanceof URL) {
    return register(container, serviceWorker, serviceWorkerOptions);
  }
  if (serviceWorker) return serviceWorker;

  const pagesOwn = await container.getRegistration();
  if (pagesOwn) return pagesOwn;
  onAbsent();
  return (await within(LATE_REGISTRATION_MS, container.ready)) ?? container.getRegistration();
}

/**
 * `register` waits in line behind an update check, which on a bad network takes minutes. So a
 * registration that already runs this script is used without waiting for it.
 */
async function register(
  container: ServiceWorkerContainer,
  script: string | URL,
  options: RegistrationOptions,
): Promise<ServiceWorkerRegistration> {
  const registering = container.register(script, options);
  registering.catch(() => {});

  const scriptUrl = new URL(script, document.baseURI).href;
  const scope = options.scope && new URL(options.scope, document.baseURI).href;
  const existing = await container.getRegistration(scope ?? scriptUrl);
  const isInScope = !scope || existing?.scope === scope;
  return isInScope && existing?.active?.scriptURL === scriptUrl ? existing : registering;
}
