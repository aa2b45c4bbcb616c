/** Seeded random choices (mulberry32). */
export class Random {
  constructor(private state: number) {}

  next(): number {
    this.state = (this.state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.next() * limit);
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  /** Below `limit`, with each order of magnitude equally likely. */
  skewed(limit: number): number {
    return Math.floor((limit + 1) ** this.next()) - 1;
  }

  any<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** The first items are by far the most likely. */
  popular<Item>(items: readonly Item[]): Item {
    return items[this.skewed(items.length)];
  }
}

export function times<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
