import { choose, onChoice } from '../page.js';
import { currentUser } from '../user.js';
import { client } from './client.js';

/** A worker cannot see cookies, so the partition tells it whose images these are. */
function signIn(user: string): Promise<void> {
  // biome-ignore lint/suspicious/noDocumentCookie: not every engine has the Cookie Store API.
  document.cookie = `user=${user}; max-age=31536000; samesite=strict`;
  choose('user', user);
  return client.setPartition(user);
}

export function setUpUser(): void {
  void signIn(currentUser());
  onChoice('user', signIn);
  client.addEventListener('evict', () => choose('user', currentUser()));
}
