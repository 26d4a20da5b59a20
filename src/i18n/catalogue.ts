import type { Context } from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { fill, type Placeholders } from "../text/index.ts";
import { describeWrongItem } from "../values/index.ts";
import { type Entries, type Plural, Table, type TextEntry } from "./entries.ts";
import { checkCode } from "./languages.ts";
import { keepText, languageOf } from "./speaker.ts";

type Value = string | number;

type Params<Text> = Text extends string
  ? string extends Text
    ? Record<string, Value>
    : Record<Placeholders<Text>, Value>
  : { count: number } & Record<Exclude<Placeholders<Text[keyof Text]>, "count">, Value>;

/**
 * A catalogue in one language. Call it with a key, and with the values of that text's placeholders, to get the text.
 */
export interface Words<Texts> {
  <Key extends keyof Texts & string>(
    key: Key,
    ...params: Record<never, never> extends Params<Texts[Key]>
      ? [params?: Params<Texts[Key]>]
      : [params: Params<Texts[Key]>]
  ): string;
  /**
   * The code of the language that this function looks texts up in. A text that the catalogue lacks in that language
   * comes from its default language.
   */
  readonly language: string;
}

/** Texts in several languages, as `catalogue` returns them. */
export interface Catalogue<Texts = unknown> {
  /**
   * Returns the function that looks texts up in one language. The default is the language of the people whom the
   * handler answers.
   */
  for(ctx: Context, language?: string): Promise<Words<Texts>>;
}

type Translated<Texts> = { readonly [Key in keyof Texts]?: string | Plural } & {
  readonly [key: `/${string}` | `extension ${string}`]: string;
};

const tables = new WeakMap<object, Table>();

/**
 * Returns the texts of the catalogue `made`. If `catalogue` did not make it, this throws an error that names it as item
 * `index` of the option `catalogues`.
 */
export function tableOf(made: object, index: number): Table {
  const table = tables.get(made);
  if (table) return table;
  throw new DefinitionError(`Item ${index + 1} in \`catalogues\` ${describeWrongItem(made, "catalogue(…)")}`);
}

/**
 * Declares your bot's texts in several languages. Give the default language and its texts first, and then the
 * translations. The default texts give the keys and parameters their types.
 *
 * ```ts
 * const words = catalogue("en", { hello: "Hello, {name}!" }, { es: { hello: "¡Hola, {name}!" } });
 * const t = await words.for(ctx);
 * await ctx.reply(t("hello", { name: ctx.author.displayName }));
 * ```
 */
export function catalogue<const Texts extends Readonly<Record<string, string | Plural>>>(
  language: string,
  texts: Texts,
  others: Readonly<Record<string, Translated<NoInfer<Texts>>>> = {},
): Catalogue<Texts> {
  const table = new Table(texts, [[language, texts], ...Object.entries(others as Record<string, Entries>)]);
  const fallback = checkCode(language, "A catalogue's language");
  const made: Catalogue<Texts> = {
    async for(ctx, given) {
      const code = given === undefined ? await languageOf(ctx) : checkCode(given, "The language");
      const words = (key: string, params: Record<string, Value> = {}): string => {
        const found = table.find(code, key);
        const chosen = found ?? table.find(fallback, key);
        if (!chosen) throw new DefinitionError(`The catalogue has no key "${key}". Add it to the default language.`);
        const text = format(key, chosen, params);
        // A text that was found in the wanted language is kept from the translator. A text that fell back to the
        // default language is left for the translator.
        return found ? keepText(ctx, text, true) : text;
      };
      return Object.assign(words, { language: code }) as unknown as Words<Texts>;
    },
  };
  tables.set(made, table);
  return made;
}

function format(
  key: string,
  { entry, code }: { entry: TextEntry; code: string },
  params: Record<string, Value>,
): string {
  const given = (name: string): Value => {
    const value = Object.hasOwn(params, name) ? params[name] : undefined;
    if (value === undefined) throw new DefinitionError(`"${key}" needs the parameter ${name}. Pass it.`);
    return value;
  };
  const shown = (name: string): string => {
    const value = given(name);
    return name === "count" && typeof value === "number" ? value.toLocaleString(code) : String(value);
  };
  if (typeof entry === "string") return fill(entry, shown);
  const count = Number(given("count"));
  return fill(entry[count] ?? entry[new Intl.PluralRules(code).select(count)] ?? entry.other, shown);
}
