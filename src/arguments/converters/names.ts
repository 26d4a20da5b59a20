import { inlineCode, list, phrase } from "../../text/index.ts";
import { isSnowflake } from "../../values/index.ts";
import { MISMATCH, Mismatch } from "../converter.ts";

/** The maximum number of matches that the error for an ambiguous name lists. */
const MAX_LISTED = 5;

/**
 * Returns the id if `word` is a bare id, or a mention whose symbol (`@`, `@!`, `@&` or `#`) matches `marks`. Otherwise
 * it returns `undefined`.
 */
export function idIn(word: string, marks: RegExp): string | undefined {
  const [, mark, id] = /^<(@[!&]?|#)(\d+)>$/.exec(word) ?? [];
  const found = mark !== undefined && marks.test(mark) ? id : word;
  return isSnowflake(found) ? found : undefined;
}

export function looseName(name: string): string {
  return name.replace(/^[@#]/, "").toLowerCase().normalize();
}

/**
 * Returns the items that are named `word`. `namesOf` returns an item's names, the most reliable kind first. An exact
 * match of an earlier kind wins. Only if nothing matches exactly are case, Unicode normal form and a leading @ or #
 * ignored.
 */
export function named<T>(items: readonly T[], word: string, namesOf: (item: T) => (string | null | undefined)[]): T[] {
  const names = items.map(namesOf);
  for (const kind of names[0]?.keys() ?? []) {
    const exact = items.filter((_, index) => names[index]?.[kind] === word);
    if (exact.length > 0) return exact;
  }
  const loose = looseName(word);
  return items.filter((_, index) => names[index]?.some((name) => name && looseName(name) === loose));
}

/**
 * Returns the only match, or a `Mismatch` if there is none or several. Several matches are refused because picking one
 * could ban the wrong person. The mismatch then lists the first few, each under the label that `labelOf` returns.
 */
export function onlyMatch<T>(matches: readonly T[], labelOf: (item: T) => string): T | Mismatch {
  if (matches.length <= 1) return matches[0] ?? MISMATCH;
  const labels = matches.slice(0, MAX_LISTED).map((item) => inlineCode(labelOf(item)));
  if (matches.length > MAX_LISTED) labels.push("…");
  return new Mismatch({ reason: phrase("reason.ambiguous", { matches: list("and", labels) }), final: true });
}

type Thing = { id: string | null; name?: string | null };

/** Returns the item with this id, or else the items that are named `word`. */
export function byIdOrName<T extends Thing>(items: readonly T[], id: string | undefined, word: string): T[] {
  const found = items.find((item) => item.id === id);
  return found ? [found] : named(items, word, ({ name }) => [name]);
}

export const nameAndId = ({ id, name }: Thing): string => `${name} (${id})`;
