// SQLite can sort a store's values only in their stored form. A store that has an `upgrade` must be sorted by its
// upgraded values, so that is done here, by SQLite's rules.
import type { SortOrder } from "../context/index.ts";

type Key = string | number | null;

/** Each store's `upgrade`, keyed by the name under which the store's values are filed. */
const upgrades = new Map<string, (stored: never) => unknown>();

export function noteUpgrade(store: string, upgrade: ((stored: never) => unknown) | undefined): void {
  if (upgrade) upgrades.set(store, upgrade);
  else upgrades.delete(store);
}

export const isUpgraded = (store: string, { sort }: SortOrder): boolean => sort !== "id" && upgrades.has(store);

/** Returns the rank of a key's type in SQLite's order: null first, then numbers, then text. */
function kindOf(key: Key): number {
  if (key === null) return 0;
  return typeof key === "number" ? 1 : 2;
}

function compare(one: Key, other: Key): number {
  if (typeof one === "string" && typeof other === "string") return compareText(one, other);
  return kindOf(one) - kindOf(other) || Number(one) - Number(other);
}

/** Compares by code points, as SQLite does. JavaScript's `<` compares UTF-16 units, which puts "😀" before "～". */
function compareText(one: string, other: string): number {
  let at = 0;
  while (at < one.length && one[at] === other[at]) at++;
  return (one.codePointAt(at) ?? -1) - (other.codePointAt(at) ?? -1);
}

/** The ids of a store, in the order of their upgraded values. */
export class Ranking {
  readonly #store: string;
  readonly #order: SortOrder;
  readonly #keys = new Map<string, Key>();

  constructor(store: string, order: SortOrder) {
    this.#store = store;
    this.#order = order;
  }

  add(id: string, json: string): void {
    const { by } = this.#order;
    const value = this.#upgraded(json);
    this.#keys.set(id, this.#keyOf(by === undefined ? value : Object(value)[by]));
  }

  /** Returns the ids in order: all of them, or only those that come after the id `after`. */
  ids(after?: string): string[] {
    const ids = [...this.#keys.keys()].filter((id) => after === undefined || this.#compare(id, after) > 0);
    return ids.sort((one, other) => this.#compare(one, other));
  }

  /** Returns the id's position, counted from 1, or `null` if the id has no value. */
  placeOf(id: string): number | null {
    return this.#keys.has(id) ? [...this.#keys.keys()].filter((other) => this.#compare(other, id) <= 0).length : null;
  }

  /**
   * Returns a stored value after the store's `upgrade`. If that throws, the value is returned as it is stored, and the
   * handler gets the error only if it reads the value.
   */
  #upgraded(json: string): unknown {
    try {
      return upgrades.get(this.#store)?.(JSON.parse(json) as never);
    } catch {
      return JSON.parse(json);
    }
  }

  #keyOf(field: unknown): Key {
    const value = field ?? JSON.parse(this.#order.otherwise ?? "null");
    if (typeof value === "boolean") return Number(value);
    return typeof value === "object" && value !== null ? JSON.stringify(value) : value;
  }

  #compare(one: string, other: string): number {
    const keyOf = (id: string): Key => this.#keys.get(id) ?? this.#keyOf(null);
    return compare(keyOf(one), keyOf(other)) * (this.#order.sort === "highest" ? -1 : 1) || compare(one, other);
  }
}
