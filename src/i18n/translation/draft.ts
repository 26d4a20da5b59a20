import { fieldsOf, type Kinds, type TextField } from "./fields.ts";
import { type Passage, toPassages } from "./passages.ts";

/** A message or a modal on its way through translation. */
export class Draft<Body extends object> {
  readonly #copy: Body;
  readonly #fields: { field: TextField; parts: (string | Passage)[] }[];

  constructor(
    body: Body,
    { kinds = {}, kept = [], splits }: { kinds?: Kinds; kept?: string[]; splits?: boolean } = {},
  ) {
    const { copy, fields } = fieldsOf(body, kinds, splits);
    this.#copy = copy;
    this.#fields = fields.map((field) => ({ field, parts: toPassages(field.text, kept) }));
  }

  get passages(): Passage[] {
    return this.#fields.flatMap(({ parts }) => parts.filter((part) => typeof part !== "string"));
  }

  /**
   * Returns the body with these translations, which are keyed by their original text. A line stays untranslated if its
   * translation would exceed one of Discord's limits, since cutting it would lose words.
   */
  finish(translations: ReadonlyMap<string, string>): Body {
    for (const { field, parts } of this.#fields) {
      const fitted = (original: string): string => {
        const text = translations.get(original) ?? original;
        const growth = text.length - original.length;
        if (growth > 0 && field.limits.some(({ left }) => growth > left)) return original;
        for (const limit of field.limits) limit.left -= growth;
        return text;
      };
      field.set(parts.map((part) => (typeof part === "string" ? part : fitted(part.original))).join(""));
    }
    return this.#copy;
  }
}
