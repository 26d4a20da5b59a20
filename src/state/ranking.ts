// SQLite sorts a store's values as they are stored. A store that has an `upgrade` is sorted here instead, in the same order.
import type { EntriesQuery } from "../context/index.ts";

type Order = Omit<EntriesQuery, "limit" | "after">;
type Key = string | number | null;

/** By the name under which each store's values are filed. */
const upgrades = new Map<string, (stored: never) => unknown>();

export function noteUpgrade(store: string, upgrade: ((stored: never) => unknown) | undefined): void {
  if (upgrade) upgrades.set(store, upgrade);
  else upgrades.delete(store);
}

export const isUpgraded = (store: string, { sort }: Order): boolean => sort !== "id" && upgrades.has(store);

const kindOf = (key: Key): number => (key === null ? 0 : typeof key === "number" ? 1 : 2);

function compare(one: Key, other: Key): number {
  if (kindOf(one) !== kindOf(other)) return kindOf(one) - kindOf(other);
  return one === other ? 0 : (one as number) < (other as number) ? -1 : 1;
}

/** The ids of a store, in the order of their upgraded values. */
export class Ranking {
  readonly #store: string;
  readonly #order: Order;
  readonly #keys = new Map<string, Key>();

  constructor(store: string, order: Order) {
    this.#store = store;
    this.#order = order;
  }

  add(id: string, json: string): void {
    const { by } = this.#order;
    const value = this.#upgraded(json);
    this.#keys.set(id, this.#keyOf(by === undefined ? value : Object(value)[by]));
  }

  /** Those that come after an id, or else all. */
  ids(after?: string): string[] {
    const ids = [...this.#keys.keys()].filter((id) => after === undefined || this.#compare(id, after) > 0);
    return ids.sort((one, other) => this.#compare(one, other));
  }

  /** From 1, or `null` if the id has no value. */
  placeOf(id: string): number | null {
    return this.#keys.has(id) ? [...this.#keys.keys()].filter((other) => this.#compare(other, id) <= 0).length : null;
  }

  /** The error of an upgrade reaches the handler only if that value is among those that it asks for. */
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
