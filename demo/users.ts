// What the app and its server agree on.
export const USERS = ['a', 'b'] as const;
export type User = (typeof USERS)[number];

/** Says whom a request is meant for, since the cookie may be the next user's by the time it leaves. */
export const USER_HEADER = 'demo-user';

/** `null` after a sign-out, and when the cookie has expired. */
export function userIn(cookies = ''): User | null {
  return USERS.find((user) => cookies.split('; ').includes(`user=${user}`)) ?? null;
}
