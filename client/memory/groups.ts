/** Finds items by any of their names, at a cost that does not grow with how many there are. */
export class Groups<Item> {
  readonly #byName = new Map<string, Set<Item>>();

  add(item: Item, names: readonly string[]): void {
    for (const name of names) {
      this.#byName.set(name, (this.#byName.get(name) ?? new Set<Item>()).add(item));
    }
  }

  delete(item: Item, names: readonly string[]): void {
    for (const name of names) {
      const group = this.#byName.get(name);
      if (group?.delete(item) && group.size === 0) this.#byName.delete(name);
    }
  }

  named(names: readonly string[]): Item[] {
    return [...new Set(names.flatMap((name) => [...(this.#byName.get(name) ?? [])]))];
  }
}
