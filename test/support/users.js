// A server that knows its users by an `HttpOnly` cookie. A's picture is 11 px wide, B's 22, a visitor's 33.
import { wide } from './control.js';
import { html, PAGE } from './site.js';

export const PRIVATE = { 'cache-control': 'private, max-age=3600', vary: 'Cookie' };
const WIDTHS = { a: 11, b: 22 };

/** Serves `/me.png`. Ports share their cookies, so each origin's has a name of its own. */
export function serveUsers(origin, headers = PRIVATE) {
  const name = `user${origin.port}`;
  const userOf = ({ headers }) => RegExp(`${name}=(\\w+)`).exec(headers.cookie)?.[1];
  const picture = (request) =>
    request.headers['if-modified-since'] ? { status: 304 } : wide(WIDTHS[userOf(request)] ?? 33);
  origin.serve('/me.png', picture, headers);
  origin.serve('/login', ({ query }) =>
    html(`${PAGE}<img src="/me.png">`, {
      'set-cookie': `${name}=${query.get('as')}; HttpOnly; path=/; max-age=300`,
      'cache-control': 'no-cache',
    }),
  );
  return {
    userOf,
    picture,
    signIn: (tab, user) => tab.fetched(`/login?as=${user}`, { cache: 'no-store' }),
    /** As by a form. Gives the width of the picture in the next page's HTML. */
    async arrive(tab, user) {
      await tab.goto(`${origin.url}/login?as=${user}`);
      return tab.run(() => document.images[0].naturalWidth);
    },
  };
}
