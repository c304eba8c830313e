/** A binary heap: adding an item and taking the first are both logarithmic. */
export class Heap<Item extends object> {
  /** The children of the item at `i` are at `2i + 1` and `2i + 2`, and neither precedes it. */
  readonly #items: Item[] = [];

  constructor(private readonly precedes: (a: Item, b: Item) => boolean) {}

  peek(): Item | undefined {
    return this.#items[0];
  }

  push(item: Item): void {
    const items = this.#items;
    let at = items.length;
    while (at > 0) {
      const parentAt = Math.floor((at - 1) / 2);
      const parent = items[parentAt];
      if (!parent || !this.precedes(item, parent)) break;
      items[at] = parent;
      at = parentAt;
    }
    items[at] = item;
  }

  /** Removes the first item. */
  pop(): void {
    const items = this.#items;
    const last = items.pop();
    if (!last || items.length === 0) return;
    let at = 0;
    for (;;) {
      const leftAt = 2 * at + 1;
      const left = items[leftAt];
      const right = items[leftAt + 1];
      const childAt = left && right && this.precedes(right, left) ? leftAt + 1 : leftAt;
      const child = items[childAt];
      if (!child || !this.precedes(child, last)) break;
      items[at] = child;
      at = childAt;
    }
    items[at] = last;
  }

  clear(): void {
    this.#items.length = 0;
  }
}
