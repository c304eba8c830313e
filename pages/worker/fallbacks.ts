// What answers in the server's place.
import { responseOf } from './body.js';
import type { Builds } from './builds.js';
import { ROOT } from './names.js';
import { bestOf, withCopies } from './store.js';
import { lastUser } from './users.js';

/** Stops a circle of routes and redirects. */
const MAX_HOPS = 8;

/** The page for a URL; else the one with a slash added; else, if asked for, `index.html`. */
export async function pageCopy(
  url: string,
  builds: Builds,
  orShell: boolean,
): Promise<Response | undefined> {
  // This waits for a change of user that was made while there was no worker, and so for its deletions.
  await lastUser();
  const found = await follow(url, builds);
  if (found) return found;
  // Servers add the slash of a folder. A first visit's redirect has passed the worker by.
  const folder = url.replace(/\/?(\?|$)/, '/$1');
  if (await follow(folder, builds)) return redirectTo(folder);
  return orShell ? builds.page(ROOT) : undefined;
}

export async function fileCopy(
  url: string,
  request: Request,
  builds: Builds,
): Promise<Response | undefined> {
  const built = await builds.file(url);
  if (built) return built;
  const [copy, body] = await withCopies(async (copies) => {
    const copy = await copies.file(url);
    return [copy, copy && (await copies.use(copy))] as const;
  });
  if (copy?.target) return redirectTo(copy.target);
  if (copy?.kind !== 'opaque' || request.mode !== 'no-cors') return responseOf(body);
  // Nothing shows whether it is private.
  const isUsers = copy.user === null || copy.user === (await lastUser());
  return isUsers ? fetch(request, { cache: 'force-cache' }) : undefined;
}

async function follow(url: string, builds: Builds, hops = 0): Promise<Response | undefined> {
  const built = await builds.page(url);
  if (built || hops > MAX_HOPS) return built;
  const [copy, body] = await withCopies(async (copies) => {
    const copy = bestOf((await copies.pages(url)).filter((each) => builds.canRun(each)));
    return [copy, copy && (await copies.use(copy))] as const;
  });
  if (!copy?.target) return body && ((await builds.successorOf(body.digest)) ?? responseOf(body));
  const page = await follow(copy.target, builds, hops + 1);
  return page && copy.kind === 'redirect' ? redirectTo(copy.target) : page;
}

function redirectTo(url: string): Response {
  // WebKit checks even a worker's own redirect for CORS.
  const headers = { location: url, 'access-control-allow-origin': '*' };
  return new Response(null, { status: 302, headers });
}
