import type { Journal } from "../../delivery/journal.ts";
import { Fatal } from "../../fatal.ts";

/** The version of every record that catching up stores. */
const FORMAT = 1;

/** A set of records that are changed in memory, and written to the journal at its next commit. */
export class Records<Item extends object> {
  readonly all = new Set<Item>();
  readonly #journal: Journal;
  readonly #keyOf: (item: Item) => string;
  readonly #unsaved = new Set<Item>();

  /** Loads the records whose keys start with `prefix`. `nameOf` returns the rest of a record's key. */
  constructor(journal: Journal, prefix: string, nameOf: (item: Item) => string) {
    this.#journal = journal;
    this.#keyOf = (item) => prefix + nameOf(item);
    for (const { format, item } of journal.list<{ format: number; item: Item }>(prefix)) {
      if (format > FORMAT)
        throw new Fatal(
          `The journal has notes on a lost session in format ${format}, and this bridge reads up to ${FORMAT}. They are untouched. Upgrade edgecog.`,
        );
      this.all.add(item);
    }
  }

  /** Adds an item, or notes that it has changed, so that the next `save` writes it to the journal. */
  put(item: Item): void {
    this.all.add(item);
    this.#unsaved.add(item);
  }

  delete(item: Item): void {
    if (this.all.delete(item)) this.#unsaved.add(item);
  }

  save(): void {
    for (const item of this.#unsaved)
      this.#journal.set(this.#keyOf(item), this.all.has(item) ? { format: FORMAT, item } : undefined);
    this.#unsaved.clear();
  }
}
