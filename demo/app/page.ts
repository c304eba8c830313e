export function find<T extends Element = HTMLElement>(
  selector: string,
  root: ParentNode = document,
): T {
  return root.querySelector(selector) as T;
}

export function copyOf(template: string): HTMLElement {
  return find<HTMLTemplateElement>(template).content.firstElementChild?.cloneNode(
    true,
  ) as HTMLElement;
}

let timer: ReturnType<typeof setTimeout>;

export function unsay(): void {
  clearTimeout(timer);
  for (const output of document.querySelectorAll('#toast, dialog output')) output.replaceChildren();
}

export function say(message: string): void {
  unsay();
  const output = document.querySelector('dialog[open] output') ?? find('#toast');
  output.textContent = message;
  timer = setTimeout(unsay, 8000);
}

/** A listener that shows its failure. */
export function action<E extends Event>(run: (event: E) => unknown): (event: E) => void {
  return async (event) => {
    try {
      await run(event);
    } catch (error) {
      say((error as Error).message);
    }
  };
}

/** A listener whose runs never overlap. Calls that come during one cause one more. */
export function oneAtATime(run: () => Promise<unknown>): () => Promise<void> {
  let last = Promise.resolve();
  let isQueued = false;
  return () => {
    if (isQueued) return last;
    isQueued = true;
    last = last.then(async () => {
      isQueued = false;
      await run().catch((error) => say(error.message));
    });
    return last;
  };
}

/** Gives nothing if the server is gone, or takes connections and never answers. */
export function askServer(path: string, init?: RequestInit): Promise<Response | undefined> {
  return fetch(path, { ...init, signal: AbortSignal.timeout(5000) }).catch(() => undefined);
}

/** It rejects with the server's own reason, if it gives one. */
export async function tellServer(path: string): Promise<void> {
  const response = await askServer(path, { method: 'POST' });
  if (!response) throw new Error('The server is out of reach.');
  if (!response.ok) throw new Error(await response.text());
}

export async function fetchJson<T>(path: string): Promise<T> {
  return (await fetch(path)).json();
}

/** Checks one radio button of a group, or none. */
export function choose(group: string, value: string | null): void {
  for (const input of document.querySelectorAll<HTMLInputElement>(`#${group} input`)) {
    input.checked = input.value === value;
  }
}

/** On `click`, since the button that is checked may be out of date: another tab can choose too. */
export function onChoice(group: string, run: (value: string) => unknown): void {
  for (const input of document.querySelectorAll<HTMLInputElement>(`#${group} input`)) {
    input.onclick = action(() => run(input.value));
  }
}
