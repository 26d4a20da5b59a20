import { Chance } from "../../src/runtime/engine/chance.ts";

/** A stream of choices that depends on its name alone. */
export class Random {
  #chance;

  constructor(name) {
    this.#chance = new Chance(() => name);
  }

  /** Returns a number from 0 up to 1. */
  next = () => this.#chance.random("");

  /** Returns a whole number from `least` to `most`, both included. */
  between(least, most) {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(items) {
    return items[this.between(0, items.length - 1)];
  }

  /** Picks a key of `weights`, with a probability in proportion to its value. */
  weighted(weights) {
    let left = this.next() * Object.values(weights).reduce((sum, weight) => sum + weight, 0);
    for (const [key, weight] of Object.entries(weights)) {
      left -= weight;
      if (left < 0) return key;
    }
  }

  bytes(length) {
    return Buffer.from(Array.from({ length }, () => this.between(0, 255)));
  }

  uuid() {
    return this.bytes(16)
      .toString("hex")
      .replace(/(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-");
  }
}
