import { SHELL } from '../../pages.js';
import { client } from '../client.js';
import { find, oneAtATime } from '../page.js';
import { onUserChange } from '../session.js';

const input = find<HTMLInputElement>('#url');
let asked: string | undefined;

async function answerFor(text: string): Promise<[verdict: string, why: string]> {
  // Any word would do as a relative URL.
  if (!/^(\/|[a-z]+:\S)/i.test(text) || !URL.canParse(text, location.href)) {
    return ['That is not a URL.', 'Begin with / or http://, as in /avatar.jpg.'];
  }
  const { origin, pathname } = new URL(text, location.href);
  if (origin === location.origin && SHELL.includes(pathname)) {
    return [
      "That is one of the app's own files.",
      'It opens offline, but the image cache has no part in that.',
    ];
  }
  const { offline, message } = await client.explain(text);
  return [offline ? 'Shows offline.' : 'Does not show offline.', message];
}

const explain = oneAtATime(async () => {
  const [verdict = '', why = ''] =
    asked === undefined
      ? []
      : await answerFor(asked).catch((error) => ['It cannot be explained.', error.message]);
  find('#explain output b').textContent = verdict;
  find('#explain output span').textContent = why;
});

/** The answer goes when the question is edited, and follows the cache until then. */
export function setUpExplaining(): void {
  const ask = (text?: string): void => {
    asked = text;
    void explain();
  };
  find('#explain').onsubmit = () => ask(input.value.trim());
  input.oninput = () => ask();
  client.addEventListener('change', explain);
  onUserChange(explain);
}
