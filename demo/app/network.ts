import { choose, onChoice, tellServer } from './page.js';

/** The switch that makes the server slow, flaky or dead. */
export async function setUpNetwork(onChanged: () => void = () => {}): Promise<void> {
  onChoice('network', async (mode) => {
    await tellServer(`/network?mode=${mode}`);
    onChanged();
  });
  const mode = await fetch('/network').then(
    (response) => response.text(),
    () => 'down',
  );
  choose('network', mode);
}
