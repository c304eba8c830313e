import { within } from '../../common/async/time.js';

/** What a Trusted Types policy's `createScriptURL` gives. */
export interface TrustedScriptUrl {
  toJSON?(): string;
  toString(): string;
}

/** Which service worker a page wants to use. */
export interface WorkerChoice {
  /** A script to register, a registration, or `false` for none. Left out, the page's own worker is used. */
  serviceWorker?:
    | false
    | string
    | URL
    | ServiceWorkerRegistration
    | Promise<ServiceWorkerRegistration>
    | TrustedScriptUrl;
  /** How to register that script, such as `{ type: 'module', scope: '/' }`. */
  serviceWorkerOptions?: RegistrationOptions;
}

/** A choice, and what only the set-up's own page script adds to one. */
export interface WorkerSource extends WorkerChoice {
  /** On a first visit, nothing is registered until the page has loaded. */
  registersLate?: boolean;
  /** A worker that has the scope already is used, whatever its script. */
  keepsExisting?: boolean;
}

/** Apps often register their worker a moment after they create the client. */
const LATE_REGISTRATION_MS = 2000;
const SCRIPT_MS = 10_000;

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
  choice: WorkerSource,
  onAbsent: () => void,
): Promise<ServiceWorkerRegistration> {
  const registration = await findRegistration(container, choice, onAbsent);
  if (!registration) throw new Error('None is registered. Pass the serviceWorker option.');

  for (let hasBegun = false; !registration.active; ) {
    const worker = registration.installing ?? registration.waiting;
    if (worker?.state === 'redundant' || (!worker && hasBegun))
      throw new Error('It failed to install.');
    hasBegun = true;
    if (worker) await nextEvent(worker, 'statechange');
    else {
      // The app is registering it, and its script is still on its way. If that fails, no event says so.
      onAbsent();
      await within(SCRIPT_MS, nextEvent(registration, 'updatefound'));
    }
  }
  return registration;
}

/** The scope that the worker has or will have. `undefined` if the app has yet to register it. */
export async function scopeOf({
  serviceWorker,
  serviceWorkerOptions,
}: WorkerSource): Promise<string | undefined> {
  if (isScript(serviceWorker)) {
    const { scope } = serviceWorkerOptions ?? {};
    const base = globalThis.document?.baseURI ?? globalThis.location?.href;
    return new URL(scope ?? '.', scope ? base : new URL(`${serviceWorker}`, base)).href;
  }
  const { scope } = (serviceWorker ?? {}) as Partial<ServiceWorkerRegistration>;
  return (
    scope ??
    (
      await workerContainer()
        ?.getRegistration()
        .catch(() => undefined)
    )?.scope
  );
}

function isScript(choice: WorkerChoice['serviceWorker']): boolean {
  return typeof choice === 'string' || choice instanceof URL || isTrusted(choice);
}

async function findRegistration(
  container: ServiceWorkerContainer,
  { serviceWorker, serviceWorkerOptions = {}, keepsExisting }: WorkerSource,
  onAbsent: () => void,
): Promise<ServiceWorkerRegistration | undefined> {
  if (serviceWorker === false) throw new Error('It is switched off.');
  if (isScript(serviceWorker)) {
    const { scope } = serviceWorkerOptions;
    const existing = keepsExisting ? await container.getRegistration(scope) : undefined;
    if (existing && existing.scope === scope) return existing;
    return register(container, serviceWorker as string, serviceWorkerOptions);
  }
  if (serviceWorker) return serviceWorker as ServiceWorkerRegistration;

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

/** Whether the app has passed a `TrustedScriptURL`, which shows that its page demands those. */
export function isTrusted(script: unknown): boolean {
  const { trustedTypes } = globalThis as {
    trustedTypes?: { isScriptURL(value: unknown): boolean };
  };
  return trustedTypes?.isScriptURL(script) ?? false;
}

function nextEvent(target: EventTarget, type: string): Promise<Event> {
  return new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));
}
