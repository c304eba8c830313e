// The server knows the user by a cookie. A worker cannot see cookies, so the partition tells it.
import type { ImageClient } from 'offline-image-cache';
import { type User, userIn } from '../users.js';
import { action, choose, onChoice, oneAtATime, say } from './page.js';

const YEAR_SECONDS = 365 * 24 * 3600;
/** Not every engine has an event for a cookie that has expired. */
const POLL_MS = 1000;

const listeners = new Set<() => void>();
let shown: User | null | undefined;

export const isSignedIn = (): boolean => !!shown;

/** Calls the listener after each sign-in and sign-out, in whichever tab. */
export function onUserChange(listener: () => void): void {
  listeners.add(listener);
}

function setCookie(user: string | null): void {
  // biome-ignore lint/suspicious/noDocumentCookie: not every engine has the Cookie Store API.
  document.cookie = `user=${user ?? ''}; max-age=${user ? YEAR_SECONDS : 0}; path=/; samesite=strict`;
}

/** No tab looks at the cookie or the partition while another changes them. */
function exclusively(task: () => Promise<void>): Promise<void> {
  return navigator.locks.request('session', task);
}

/** The last user leaves first, or a download of theirs could go out with the next one's cookie. */
async function changeUser(images: ImageClient, user: string | null): Promise<void> {
  if (user === userIn(document.cookie)) return;
  setCookie(null);
  await images.setPartition(null);
  setCookie(user);
  await images.setPartition(user);
}

async function followCookie(images: ImageClient): Promise<void> {
  const user = userIn(document.cookie);
  if (user === shown) return;
  // If this cannot be saved, as on a full disk, the network can still serve the page.
  await images.setPartition(user).catch((error) => say(error.message));
  shown = user;
  choose('user', user);
  document.body.dataset.user = user ?? 'nobody';
  for (const listener of listeners) listener();
}

/** Back brings a page back as it was left, so it is left blank, and shown only to the same user. */
function hideWhileAway(): void {
  addEventListener('pagehide', () => document.body.classList.add('away'));
  addEventListener('pageshow', ({ persisted }) => {
    if (persisted && userIn(document.cookie) !== shown) location.reload();
    else document.body.classList.remove('away');
  });
}

/** Resolves when the cache knows who is signed in, and so when pictures may be shown. */
export async function setUpSession(images: ImageClient): Promise<void> {
  const follow = oneAtATime(() => exclusively(() => followCookie(images)));
  const signIn = async (user: string | null): Promise<void> => {
    await exclusively(() => changeUser(images, user)).finally(follow);
  };
  onChoice('user', signIn);
  for (const button of document.querySelectorAll<HTMLButtonElement>('button[name=user]')) {
    button.onclick = action(() => signIn(button.value || null));
  }
  images.addEventListener('evict', follow);
  setInterval(follow, POLL_MS);
  hideWhileAway();

  // A first visit begins with pictures, not with a sign-in.
  if (!localStorage.getItem('visited')) setCookie(userIn(document.cookie) ?? 'a');
  localStorage.setItem('visited', 'yes');
  await follow();
}
