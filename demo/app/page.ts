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

export function say(message: string): void {
  const output = document.querySelector('dialog[open] output') ?? find('#toast');
  output.textContent = message;
  clearTimeout(timer);
  timer = setTimeout(() => output.replaceChildren(), 5000);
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

export async function tellServer(path: string): Promise<void> {
  const response = await fetch(path, { method: 'POST' }).catch(() => {});
  if (!response?.ok) throw new Error('The server is out of reach.');
}

export async function fetchJson<T>(path: string): Promise<T> {
  return (await fetch(path)).json();
}

/** Checks one radio button of a group. */
export function choose(group: string, value: string): void {
  find<HTMLInputElement>(`#${group} [value="${value}"]`).checked = true;
}

export function onChoice(group: string, run: (value: string) => unknown): void {
  find(`#${group}`).onchange = action(({ target }) => run((target as HTMLInputElement).value));
}
