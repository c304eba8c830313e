import { choose, find, onChoice, oneAtATime, tellServer } from './page.js';

/** No event says that a server has stopped or started. */
const POLL_MS = 1000;

let lastMode: string | undefined;
/** An answer from before the latest choice must not move the switch back. */
let choosing: Promise<void> | undefined;

const follow = oneAtATime(async () => {
  const choice = choosing;
  await choice?.catch(() => {});
  const answer = await fetch('/network')
    .then((response) => (response.ok ? response.text() : undefined))
    .catch(() => undefined);
  if (choice !== choosing) return;

  const mode = answer ?? 'down';
  choose('network', mode);
  find('#network legend').textContent = answer ? 'Server' : 'Server: stopped, or out of reach';
  // A browser fires this only when the device comes online. On it albums, the outbox and each
  // <cached-image> try again at once, where they would otherwise wait for a timer.
  if (lastMode && mode !== lastMode && mode !== 'down') dispatchEvent(new Event('online'));
  lastMode = mode;
});

/** The switch that makes the server slow, flaky or dead. It follows other tabs and the real server. */
export function setUpNetwork(): void {
  onChoice('network', (mode) => {
    choosing = tellServer(`/network?mode=${mode}`);
    void follow();
    return choosing;
  });
  setInterval(follow, POLL_MS);
  void follow();
}
