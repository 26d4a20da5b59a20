import { DefinitionError } from "../errors/index.ts";
import { checkCode, servingCodes } from "./languages.ts";

/**
 * A text that depends on a number. It has a form for each of the language's plural categories, such as `one` and
 * `other`, and can have forms for exact numbers. The parameter `count` picks the form.
 */
export type Plural = { readonly other: string } & Readonly<Partial<Record<Intl.LDMLPluralRule | number, string>>>;

export type TextEntry = string | Plural;
export type Entries<Text = TextEntry> = Readonly<Record<string, Text | undefined>>;

const FORM = /^(?:zero|one|two|few|many|other|\d+)$/;

/** Whether a key names a text of a command or an extension. The default of such a text is in its definition. */
export const isDefinitionKey = (key: string): boolean => /^(?:\/|extension )/.test(key);

export function paramsOf(entry: TextEntry): string[] {
  const texts = typeof entry === "string" ? [entry] : ["{count}", ...Object.values(entry)];
  return [...new Set(texts.join(" ").match(/(?<=\{)\w+(?=\})/g))];
}

/**
 * Holds texts, keyed by language and then by key. Each text is checked against the default language's text, unless it
 * belongs to a command or an extension.
 */
export class Table<Text extends TextEntry = TextEntry> {
  readonly #languages = new Map<string, Entries<Text>>();
  readonly #serving = new Map<string, string[]>();

  constructor(defaults: Entries, languages: readonly [code: string, entries: Entries<Text> | undefined][]) {
    for (const [given, entries = {}] of languages) {
      const code = checkCode(given, "A catalogue's language");
      for (const [key, entry] of Object.entries(entries))
        checkEntry(`"${key}" in ${code}`, entry, isDefinitionKey(key) ? undefined : (own(defaults, key) ?? null));
      this.#languages.set(code, { ...this.#languages.get(code), ...entries });
    }
  }

  get keys(): string[] {
    return [...this.#languages.values()].flatMap(Object.keys);
  }

  /** Returns the table's languages that suit a reader of `code`, the best first. */
  serving(code: string): string[] {
    const codes = this.#serving.get(code) ?? servingCodes(code, this.#languages.keys());
    this.#serving.set(code, codes);
    return codes;
  }

  find(code: string, key: string): { entry: Text; code: string } | undefined {
    for (const candidate of this.serving(code)) {
      const entry = own(this.#languages.get(candidate) ?? {}, key);
      if (entry !== undefined) return { entry, code: candidate };
    }
    return undefined;
  }
}

function own<Text>(entries: Entries<Text>, key: string): Text | undefined {
  return Object.hasOwn(entries, key) ? entries[key] : undefined;
}

/**
 * Checks a text against `base`, the default language's text. `base` is `null` if that is missing, and `undefined` if
 * the key needs none.
 */
function checkEntry(what: string, entry: TextEntry | undefined, base: TextEntry | null | undefined): void {
  if (base === null)
    throw new DefinitionError(`${what} is not a key of the default language. Correct it, or add it there.`);
  const isPlural =
    typeof entry === "object" &&
    typeof entry?.other === "string" &&
    Object.entries(entry).every(([form, text]) => FORM.test(form) && typeof text === "string");
  if (typeof entry !== "string" && !(isPlural && base !== undefined))
    throw new DefinitionError(`${what} is neither text nor a plural. Write a plural as { one: "…", other: "…" }.`);
  const unknown = base === undefined ? undefined : paramsOf(entry).find((name) => !paramsOf(base).includes(name));
  if (unknown)
    throw new DefinitionError(
      `${what} needs {${unknown}}, which the default language's does not have. Make the two agree.`,
    );
}
