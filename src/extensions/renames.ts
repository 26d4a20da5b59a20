import { DefinitionError } from "../errors/index.ts";
import type { Extension } from "./extension.ts";

/**
 * Translates the keys that were stored under extensions' former names. A stored key is an extension's name, or begins
 * with that name and a space.
 */
export class Renames {
  /** The current name for each former name. */
  readonly #names = new Map<string, string>();

  constructor(extensions: readonly Extension[]) {
    for (const { name, formerly = [] } of extensions) {
      for (const former of formerly) {
        const other = this.#names.get(former) ?? extensions.find((one) => one.name === former)?.name;
        if (other !== undefined)
          throw new DefinitionError(
            `"${name}" was formerly "${former}", but "${other}" has that name too. Take it out of \`formerly\`.`,
          );
        this.#names.set(former, name);
      }
    }
  }

  /** Returns a stored key as the current code would write it. */
  readonly today = (key: string): string => {
    if (this.#names.size === 0) return key;
    const [name = ""] = key.split(" ", 1);
    return (this.#names.get(name) ?? name) + key.slice(name.length);
  };

  /**
   * Translates the keys of a record. Where a former key and the current key both have a value, the current key's wins.
   */
  todays<Value>(record: Record<string, Value>): Record<string, Value> {
    if (this.#names.size === 0) return record;
    const entries = Object.entries(record);
    const former = entries.map(([key, value]) => [this.today(key), value]);
    return Object.fromEntries([...former, ...entries.filter(([key]) => this.today(key) === key)]);
  }

  /** Returns the keys that earlier code would have written for a current key. */
  formerKeys(key: string): string[] {
    const [name = ""] = key.split(" ", 1);
    return [...this.#names].flatMap(([former, today]) => (today === name ? former + key.slice(name.length) : []));
  }
}
