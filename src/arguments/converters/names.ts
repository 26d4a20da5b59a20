import { inlineCode, list, phrase } from "../../text/index.ts";
import { isSnowflake } from "../../values/index.ts";
import { MISMATCH, Mismatch } from "../converter.ts";

const MAX_LISTED = 5;

/** The id in a mention whose mark fits `marks`, or a bare id. */
export function idIn(word: string, marks: RegExp): string | undefined {
  const [, mark, id] = /^<(@[!&]?|#)(\d+)>$/.exec(word) ?? [];
  const found = mark !== undefined && marks.test(mark) ? id : word;
  return isSnowflake(found) ? found : undefined;
}

export function looseName(name: string): string {
  return name.replace(/^[@#]/, "").toLowerCase().normalize();
}

/**
 * The items with the name `word`. `namesOf` gives an item's names, the surest first. A whole name of an earlier kind
 * wins; only if there is none are case, normal form and a leading @ or # ignored.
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

/** The one match. Several are an error that lists them: a guess could ban the wrong person. */
export function onlyMatch<T>(matches: readonly T[], labelOf: (item: T) => string): T | Mismatch {
  if (matches.length <= 1) return matches[0] ?? MISMATCH;
  const labels = matches.slice(0, MAX_LISTED).map((item) => inlineCode(labelOf(item)));
  if (matches.length > MAX_LISTED) labels.push("…");
  return new Mismatch({ reason: phrase("reason.ambiguous", { matches: list("and", labels) }), final: true });
}

type Thing = { id: string | null; name?: string | null };

/** Those of `items` with the id, or failing that with the name. */
export function byIdOrName<T extends Thing>(items: readonly T[], id: string | undefined, word: string): T[] {
  const found = items.find((item) => item.id === id);
  return found ? [found] : named(items, word, ({ name }) => [name]);
}

export const nameAndId = ({ id, name }: Thing): string => `${name} (${id})`;
