import { askServer, choose, find, onChoice, oneAtATime, say, tellServer } from './page.js';

/** No event says that a server has stopped or started. */
const POLL_MS = 1000;

const MEANINGS: Record<string, string> = {
  normal: 'The server answers at once.',
  slow: 'All pictures share 4 Mbit/s, and each takes three seconds or more.',
  flaky: 'Half of all downloads fail or break off. Press a picture that has failed to try again.',
  down: 'The server answers nothing. What is stored still shows.',
};

let lastMode: string | undefined;
/** An answer from before the latest choice must not move the switch back. */
let choosing: Promise<void> | undefined;

const follow = oneAtATime(async () => {
  const choice = choosing;
  await choice?.catch(() => {});
  const answer = await askServer('/network')
    .then((response) => (response?.ok ? response.text() : undefined))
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
  onChoice('network', async (mode) => {
    choosing = tellServer(`/network?mode=${mode}`);
    void follow();
    await choosing;
    say(MEANINGS[mode] as string);
  });
  setInterval(follow, POLL_MS);
  void follow();
}
