import { control } from '../control.js';
import { action, find } from '../page.js';

export function setUpExplaining(): void {
  find('#explain').onsubmit = action(async () => {
    const { offline, reason, message } = await control.explain(
      find<HTMLInputElement>('#url').value.trim(),
    );
    find('#explain output b').textContent =
      `${offline ? 'Shows' : 'Does not show'} offline: ${reason}.`;
    find('#explain output span').textContent = message;
  });
}
