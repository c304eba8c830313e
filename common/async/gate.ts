/** A condition that can be waited for, and that may stop holding again. */
export class Gate {
  #isOpen = false;
  #waiters: (() => void)[] = [];

  get isOpen(): boolean {
    return this.#isOpen;
  }

  open(): void {
    this.#isOpen = true;
    for (const resume of this.#waiters.splice(0)) resume();
  }

  close(): void {
    this.#isOpen = false;
  }

  whenOpen(): Promise<void> {
    if (this.#isOpen) return Promise.resolve();
    return new Promise((resolve) => this.#waiters.push(resolve));
  }
}
