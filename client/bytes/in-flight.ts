/** Knows for which keys some work is under way. */
export class InFlight {
  readonly #counts = new Map<string, number>();

  has(key: string): boolean {
    return this.#counts.has(key);
  }

  async track<T>(key: string, work: () => Promise<T>): Promise<T> {
    this.#add(key, 1);
    try {
      return await work();
    } finally {
      this.#add(key, -1);
    }
  }

  #add(key: string, amount: number): void {
    const count = (this.#counts.get(key) ?? 0) + amount;
    if (count > 0) this.#counts.set(key, count);
    else this.#counts.delete(key);
  }
}
